"""AIDL's names and comments, whatever they are, as Python."""

import re

import pytest
from support.aidl import Values, call_every_method, plain_fields, round_trip, serve
from support.awkward_aidl import AWKWARD, HOSTILE, write_awkward_files

from binderpy.aidl import names
from binderpy.base.safe_text import one_line
from binderpy.ipc import aidl_runtime
from binderpy.marshalling.interface import methods_of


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
    # `dir` also lists the names that only explain why they are missing.
    names = {name for base in bases for name in dir(base) if hasattr(base, name)}
    assert {name for name in names if re.match("[a-z]", name)} <= reserved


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
