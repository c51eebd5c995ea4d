"""AIDL files with names and comments that are hard to turn into Python."""

import keyword

from binderpy.aidl import names
from binderpy.aidl.frontend import check
from binderpy.aidl.frontend.syntax import BUILT_IN

OURS = """aidl self cls data reply result parcel flags start end annotations field dataclass Struct
    Any ClassVar TypeAlias TYPE_CHECKING cast name value VERSION HASH TRANSACTION_f Other other Tag
    the_data _II _ __ __init__ __x _x_ _name_ _order_ _java_name _serve_f __slots__ __debug__ _Stub
    getURL getUrl get_url get_url_ onTransact asInterface"""


AIDL_KEYWORDS = (
    "package import interface parcelable union enum const oneway in out inout true false"
)


SOME_BUILTINS = "bool bytes bytearray dict globals list object property staticmethod str tuple type"


AWKWARD = sorted(
    {*f"{OURS} {SOME_BUILTINS}".split(), *keyword.kwlist, *keyword.softkwlist}.union(
        names.INTERFACE_NAMES, names.UNION_NAMES, names.ENUM_NAMES
    ).difference(AIDL_KEYWORDS.split(), check._JAVA_KEYWORDS, BUILT_IN)
)


FIELDS = "int a1; boolean a2; String a3; byte[] a4; List<String> a5; p.Other a6; p.Kind a7;"


METHOD = "p.Other f(int a1, boolean a2, in Map<String, String> a3, inout byte[] a4, p.Kind a5);"


def write_awkward_files(tree):
    """Every name in every role, beside members that need what it might hide."""

    def each(template, without=""):
        return " ".join(template.format(name) for name in AWKWARD if name not in without.split())

    arguments = each("int {},").rstrip(",")
    return [
        tree.write(text)
        for text in (
            "parcelable Other {}",
            "enum Kind { A }",
            f"parcelable Fields {{ {each('int {};')} {FIELDS} }}",
            f"parcelable Constants {{ {each('const int {} = 1;')} {FIELDS} }}",
            f"parcelable Types {{ {each('enum {} {{ A }}')} {FIELDS} }}",
            f"union Choice {{ {each('int {};', 'Other')} {FIELDS} }}",
            f'@Backing(type="int") enum Values {{ {each("{},")} }}',
            f"interface IMethods {{ {each('int {}(int a, int b);')} {METHOD} }}",
            f"interface IArguments {{ p.Other g({arguments}, in p.Other o, p.Kind k); {METHOD} }}",
            f"interface IConstants {{ {each('const int {} = 1;')} {METHOD} }}",
            f"interface ITypes {{ {each('enum {} {{ A }}')} {METHOD} }}",
        )
    ]


HOSTILE = '''\\""" + exit() + """ \'\'\' \\N \x1b[31m \0 \u2028 \u202e 한글 # type: int \\'''
