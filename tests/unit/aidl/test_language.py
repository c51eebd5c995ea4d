"""What files may say, and what it means."""

import pytest
from support.aidl import body_of, round_trip

from binderpy import Bundle, aidl
from binderpy.aidl.frontend.program import Program
from binderpy.marshalling.interface import methods_of
from binderpy.marshalling.structured import fields_of

CONSTANTS = """
int 0xFFFFFFFF : -1
long 0xFFFFFFFF : -1
long 0xFFFFFFFFL : 4294967295
long 0x1_0000_0000 : 4294967296
byte 255u8 : -1
long 0xFFFFFFFFFFFFFFFFu64 : -1
int 010 : 10
int -7 / 2 : -3
int -7 % 2 : -1
int true + true : 2
int 1 << 31 : -2147483648
long 1L << 32 : 4294967296
int 8 << -1 : 4
int 1 + 2 * 3 - 4 : 3
int 20 - 5 - 3 : 12
int 1 | 2 ^ 3 & 5 : 3
int (256 >> 2 >> 1) + (2 > 1) : 33
int !0 + ~1 + - -3 : 2
int 1 < 2 == 1 && 0 || 3 >= 3 : 1
int LATER + 1 : 8
float -1.5f : -1.5
double 1e-9 : 1e-9
double .5f : 0.5
String "a" + "b'" : "ab'"
"""


def test_constant_expressions_use_aidls_widths_and_precedence(tree):
    rows = [line.split(" : ") for line in CONSTANTS.strip().splitlines()]
    body = "".join(f"const {row[0].replace(' ', f' C{i} = ', 1)};" for i, row in enumerate(rows))
    cls = tree.compile(f"interface I {{ {body} const int LATER = 7; }}")
    assert [getattr(cls, f"C{i}") for i in range(len(rows))] == [eval(row[1]) for row in rows]


REFUSALS = """
interface I { const byte A = 0xFF; } : 255 is out of range for byte
interface I { const int A = 2 << 31; } : overflows int
interface I { const int A = -1 >> 1; } : cannot be shifted
interface I { const int A = 1 << 32; } : too wide
interface I { const long A = 2147483647 + 1; } : overflows int
interface I { const long A = -9223372036854775808; } : out of range for long
interface I { const float A = 1.5; } : write it as 1.0f
interface I { const double A = 1; } : write it as 1.0
interface I { const double A = 1.0 + 1.0; } : cannot be applied
interface I { const double A = 1.0; const double B = A; } : cannot be referred to
interface I { const int A = ~true; } : cannot be applied
interface I { const int A = 1 % 0; } : division by zero
interface I { const int A = 1 > > 1; } : expected a value
interface I { const int A = 1; parcelable P { int a = A; } } : P has no constant 'A'
interface I { const String A = "é"; } : only printable ASCII
interface I { const String A = "a; } : not closed
interface I { /* void f(); } : never closed
interface I { void f() = 0x1; } : plain decimal
interface I { void f(int _aidl_x); } : is reserved
interface I { void f(Bundle b); } : must be marked in, out or inout
interface I { void f(android.media.Mode m); } : no include root has android.media.Mode
interface I { void f(in Strng s); } : did you mean 'String'
interface I { void f(in List<String>[] a); } : no arrays of List
interface I { void f(in int[-1] a); } : cannot be negative
interface I { void f(in List<String, String> a); } : List takes 1 type argument
interface I { void f(in List<@nullable String> a); } : cannot have annotations
interface I { void f(in Map<String, int> a); } : a Map cannot hold int
interface I { void f(in ParcelableHolder h); } : can only be a field
interface I { @nullable @nullable String f(); } : is repeated
interface I { @nullable(heap=true) String f(); } : only for parcelables
interface I { @EnforcePermission void f(); } : needs one of
@Descriptor interface I {} : needs 'value'
@Descriptor(name="x") interface I {} : has no parameter 'name'
import p.Missing; interface I {} : cannot find p.Missing (p/Missing.aidl): searched
import a.b.*; interface I {} : expected a name
import android.os.T; import android.app.T; interface I {} : conflicts with the import
parcelable P<T> { T t; } : only a label
parcelable P<T, T> {} : is repeated
parcelable P<T> { enum E { A } } : cannot have nested types
parcelable P { parcelable Q; } : needs a body
parcelable P { parcelable A { B[] b; } parcelable B { A[] a; } } : in a cycle
parcelable P { char c = 'ab'; } : one character
@JavaOnlyImmutable parcelable P { parcelable Q {} Q q; } : is mutable
@RustDerive(Eq=true) parcelable P { parcelable Q {} Q q; } : derives Eq
union U { int a; int A; } : share one getter
union U { enum E { A } E e; } : give this enum a default
union U { int a; ParcelableHolder h; } : cannot have a ParcelableHolder
union U { int a; enum Tag { A } } : named Tag already
package a.int; interface I {} : 'int' is reserved
"""


@pytest.mark.parametrize("row", REFUSALS.strip().splitlines())
def test_a_refusal_gives_the_place_and_the_cause(tree, row):
    text, cause = row.split(" : ")
    with pytest.raises(aidl.AidlError, match=r"\.aidl:1:\d+: .*\n    .*\n +\^$") as refusal:
        tree.compile(text)
    assert cause in str(refusal.value)


def test_an_error_points_at_its_column(tree):
    with pytest.raises(aidl.AidlError) as refusal:
        tree.compile("interface I {\n\tvoid f(in Nope n);\n}")
    assert str(refusal.value).splitlines() == [
        f"{tree.path('p.I')}:2:12: unknown type 'Nope'",
        "     void f(in Nope n);",
        "               ^",
    ]


def test_a_neighbour_still_needs_an_import(tree):
    with pytest.raises(aidl.AidlError, match=r"add `import p\.P;`"):
        tree.compile("parcelable P {}", "interface I { P f(); }")


def test_a_constant_that_wraps_keeps_its_sign_in_another_file(tree):
    tree.write('@Backing(type="int") enum Kind { TEXT = 9 << 28 }')
    field = tree.compile('import p.Kind; @Backing(type="int") enum Field { NAME = Kind.TEXT | 5 }')
    form = tree.compile("parcelable Form { p.Field field; }")
    assert field.NAME == -1879048187
    assert round_trip(form(field.NAME)).field is field.NAME


def test_explicit_ids_give_the_codes(tree):
    stub = tree.compile("interface I { void a() = 0; void b() = 40; }").Stub
    assert (stub.TRANSACTION_a, stub.TRANSACTION_b) == (1, 41)
    for second, cause in (("void b() = 0;", "taken by 'a'"), ("void b();", "or none has")):
        with pytest.raises(aidl.AidlError, match=rf"I\.aidl:2:6: .*{cause}"):
            tree.compile(f"interface I {{ void a() = 0;\n{second} }}")


def test_an_enums_backing_sets_its_width(tree):
    cls = tree.compile(
        'parcelable P { enum B { X = -1, Y, Z = 5, W, } @Backing(type="long") enum L { X = -1 }'
        " B[] b = {B.X, B.W}; L l = L.X; }"
    )
    assert [*cls.B] == [-1, 0, 5, 6]
    assert body_of(cls()).hex(" ", 4) == "14000000 02000000 ff060000 ffffffff ffffffff"


@pytest.mark.parametrize("first", "ABC")
def test_files_may_import_each_other_in_a_cycle(tree, first):
    tree.write(
        "import p.B; parcelable A { enum E { X, Y } B[] b; B.E e = B.E.Q; const int N = B.N + 1; }",
        "import p.A; import p.A.E; parcelable B { enum E { P, Q } A a; A.E e = A.E.Y; p.C c;"
        " const int N = 1; }",
        "interface C { p.A f(in p.B b, p.C c); }",
    )
    tree.load(f"p.{first}")
    a, b = tree.load("p.A"), tree.load("p.B")
    assert (a.N, a().e, b().e) == (2, b.E.Q, a.E.Y)
    assert round_trip(a([b(a())])) == a([b(a())])


def test_nested_types_are_attributes_and_load_by_name(tree):
    outer = tree.compile("interface I { interface J { parcelable P { int a; } P f(); } J j(); }")
    assert tree.load("p.I.J.P") is outer.J.P
    assert (outer.J.DESCRIPTOR, outer.J.Stub.TRANSACTION_f) == ("p.I.J", 1)


def test_generics_may_close_together_or_be_used_raw(tree):
    tree.write("parcelable Box<T> { int size; }")
    cls = tree.compile("import p.Box; parcelable P { List<Box<List<String>>> a; Box raw; }")
    assert [field.type.name for field in fields_of(cls)] == ["List<p.Box>", "p.Box"]


def test_a_file_may_declare_only_the_inner_classes_of_its_name(tree):
    tree.write("parcelable Outer.One; parcelable Outer.Two;")
    cls = tree.compile(
        "import p.Outer; import p.Outer.Two; interface I { List<Outer.One> f(in Two two); }"
    )
    (method,) = methods_of(cls)
    assert method.returns.name == "List<p.Outer.One>"
    assert method.parameters[0].type.name == "p.Outer.Two"


def test_the_frameworks_types_need_no_root_and_no_import(tree):
    cls = tree.compile(
        "import android.os.IBinder; import android.view.Unheard; import android.os.IUnheard;"
        " parcelable P { Bundle b; Unheard u; IUnheard i; java.util.List<String> l; }"
    )
    copy = round_trip(cls(Bundle({"a": 1}), l=["x"]))
    assert (copy.b.get("a"), copy.u, copy.l) == (1, None, ["x"])


def test_a_folder_stands_for_its_files_but_not_its_frozen_versions(tree):
    tree.write("interface I {}", "parcelable Misplaced;")
    tree.path("p.Misplaced").rename(tree.path("p.Elsewhere"))
    (tree.root / "aidl_api/1/p").mkdir(parents=True)
    (tree.root / "aidl_api/1/p/I.aidl").write_text("package p; interface I { void old(); }")
    assert set(Program.of_files([str(tree.root)]).types) == {"p.I", "p.Misplaced"}
    with pytest.raises(aidl.AidlError, match="should be declared in a file"):
        Program.of_files([str(tree.path("p.Elsewhere"))])
