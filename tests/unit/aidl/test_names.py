"""AIDL's names and comments, whatever they are, as Python."""

import keyword
import re

import pytest
from support.aidl import Values, call_every_method, plain_fields, round_trip, run_tool, serve
from support.docs import ROOT

from binderpy.aidl import names
from binderpy.aidl.backend.layout import Options
from binderpy.aidl.compiler import write_files
from binderpy.aidl.frontend import check
from binderpy.aidl.frontend.syntax import BUILT_IN
from binderpy.base.safe_text import one_line
from binderpy.ipc import aidl_runtime
from binderpy.marshalling.interface import methods_of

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


def test_any_name_works_in_any_role(tree):
    values = Values(5)
    for name in write_awkward_files(tree):
        cls = tree.load(name, version=1, hash="h")
        if name.startswith("p.I"):
            assert call_every_method(cls, values)
        elif name == "p.Values":
            assert list(cls) == list(range(len(AWKWARD)))
        elif name != "p.Kind":
            for value in (values.instance(cls) for _ in range(5)):
                assert plain_fields(round_trip(value)) == plain_fields(value)


def test_a_package_or_a_type_may_have_any_name(tree):
    kinds = [
        "from.None",
        "from.none",
        "is.aidl",
        "is.str",
        "is.Any",
        "is.dataclass",
        "is._",
        "is.Stub",
    ]
    for package, name in (kind.split(".") for kind in kinds):
        tree.write(f"package {package}; parcelable {name} {{ String s; int[] a = {{1}}; }}")
    tree.write("package is.stub; interface aidl { is.stub.aidl f(); }")
    methods = "".join(f"{kind} f{i}(inout {kind} a);" for i, kind in enumerate(kinds))
    interface = tree.compile(f"interface I {{ {methods} is.stub.aidl g(); }}")
    assert len(call_every_method(interface, Values(6))) == len(kinds) + 1
    assert call_every_method(tree.load("is.stub.aidl"), Values(6))


def test_the_first_of_two_clashing_names_keeps_the_plain_one(tree):
    interface = tree.compile(
        "interface I { int getURL(); int getUrl(); void from(int lambda); void dump(); int id(); }"
    )
    python_names = [method.python_name for method in methods_of(interface)]
    assert python_names == ["get_url", "get_url_", "from_", "dump_", "id"]
    proxy = serve(interface, get_url=lambda: 1, get_url_=lambda: 2, from_=lambda lambda_: None)
    assert (proxy.get_url(), proxy.get_url_(), proxy.from_(lambda_=3)) == (1, 2, None)


@pytest.mark.parametrize(
    ("bases", "reserved"),
    [
        ((aidl_runtime.Stub, aidl_runtime.Proxy), names.INTERFACE_NAMES),
        ((aidl_runtime.Parcelable,), names.PARCELABLE_NAMES),
        ((aidl_runtime.Union,), names.UNION_NAMES),
    ],
)
def test_every_inherited_method_is_kept_from_aidls_names(bases, reserved):
    assert {name for base in bases for name in dir(base) if re.match("[a-z]", name)} <= reserved


HOSTILE = '''\\""" + exit() + """ \'\'\' \\N \x1b[31m \0 \u2028 \u202e 한글 # type: int \\'''


def test_comments_become_docstrings_and_stay_text(tree):
    interface = tree.compile(
        f"""/** First.\n *\n * Second. */ interface I {{
            /** {HOSTILE} */ void a();
            // Ends in a quote: "
            void b(); // About b, not c.
            void c();
            /** {HOSTILE}" */ const String S = "'''{{x}} %s # ";
        }}"""
    )
    assert interface.__doc__.split() == ["First.", "Second."]
    assert interface.a.__doc__ == one_line(HOSTILE)
    assert (interface.b.__doc__.strip(), interface.c.__doc__) == ('Ends in a quote: "', None)
    assert interface.S == "'''{x} %s # "


APP = """
from generated.p.i_app import IApp

class App(IApp.Stub):
    def put(self, item: IApp.Item, count: int) -> str | None:
        return item.label * count

def use(app: IApp) -> None:
    app.put(IApp.Item(label="a"), 1)
    app.put(IApp.Item(label="a"), "one")  # arg-type
    IApp.Item(lable="a")  # call-arg
    IApp.Stub.as_interface(app.as_binder()).put(IApp.Item(), 1).upper()  # union-attr
    IApp.Value(number="1")  # arg-type
"""


def test_written_files_pass_ruff_and_mypy_which_catches_wrong_uses(tree, tmp_path, request):
    write_awkward_files(tree)
    tree.write(
        f"""/** {HOSTILE} */ interface IApp {{ parcelable Item {{ String label; }}
        union Value {{ int number; @nullable Item item; }}
        @nullable String put(in Item item, int count);
        void show(in Intent intent, out Bundle b); }}"""
    )
    write_files([str(tree.root)], [], tmp_path / "generated", Options())
    corpus = ROOT.parent / "shared/corpus/aidl/valid/compiler-tests"
    if corpus.is_dir():
        write_files([str(corpus)], [], tmp_path / "generated/corpus", Options(True, 2, "hash"))
    (tmp_path / "app.py").write_text(APP)
    settings = "--no-cache", "--config", ROOT / "pyproject.toml", "generated"
    assert run_tool("ruff", "check", *settings, cwd=tmp_path) == (0, "All checks passed!\n")
    assert run_tool("ruff", "format", "--check", *settings, cwd=tmp_path)[0] == 0
    cache = request.config.cache.mkdir("mypy")
    options = "--strict", "--follow-imports=silent", f"--cache-dir={cache}"
    _, report = run_tool("mypy", *options, "app.py", "generated", cwd=tmp_path)
    expected = [
        ("app.py", str(number), line.partition("# ")[2])
        for number, line in enumerate(APP.splitlines(), 1)
        if "# " in line
    ]
    assert re.findall(r"^(\S+):(\d+): error: .*\[(\S+)\]$", report, re.M) == expected, report
