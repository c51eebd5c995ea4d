"""amctl aidl."""

import importlib
import sys

import pytest
from support.aidl import Tree, round_trip, serve

from binderpy.amctl.main import run


@pytest.fixture
def amctl(capsys):
    def amctl(*arguments):
        return run(["aidl", *map(str, arguments)]), *capsys.readouterr()

    return amctl


def test_written_files_work_wherever_their_folder_is_put(amctl, tree, tmp_path, monkeypatch):
    other = Tree(tmp_path / "other")
    other.write("package q.r; enum E { A, B }")
    tree.write("import q.r.E; parcelable P { E e = E.B; String s; }")
    status, out, _ = amctl(tree.path("p.P"), "-I", other.root, "--strict", "-o", tmp_path / "out")
    assert (status, out) == (0, f"Wrote 2 modules under {tmp_path / 'out'}\n")
    (tmp_path / "out").rename(tmp_path / "moved_elsewhere")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    value = round_trip(importlib.import_module("moved_elsewhere.p.p").P())
    assert (value.e.name, value.s) == ("B", "")


def test_a_file_that_was_not_generated_is_never_overwritten(amctl, tree, tmp_path):
    tree.write("enum E { A }")
    assert amctl("-o", tmp_path, tree.root)[0] == amctl("-o", tmp_path, tree.root)[0] == 0
    (tmp_path / "p/e.py").write_text("mine")
    status, _, error = amctl("-o", tmp_path, tree.root)
    assert (status, "was not generated" in error) == (1, True)
    assert (tmp_path / "p/e.py").read_text() == "mine"


def test_check_reports_every_bad_file_and_the_roots_searched(amctl, tree, tmp_path):
    tree.write("import q.Gone; interface I {}", "interface J { Nope f(); }", "interface K {}")
    assert amctl("--check", tree.path("p.K")) == (0, "", "")
    status, _, error = amctl("--check", "-I", tmp_path, tree.root)
    assert status == 1
    searched = f"searched {tmp_path}, {tree.root}"
    assert error.splitlines()[::3] == [
        f"{tree.path('p.I')}:1:19: cannot find q.Gone (q/Gone.aidl): {searched}",
        f"{tree.path('p.J')}:1:26: unknown type 'Nope'",
    ]
    assert amctl("--check", tmp_path / "none.aidl")[0] == 1


@pytest.mark.parametrize("line", ["x.aidl", "--check", "--check -o d x.aidl", "--compat x.aidl"])
def test_wrong_usage_exits_with_2(amctl, line):
    assert amctl(*line.split())[0] == 2


@pytest.fixture
def compare(amctl, tmp_path):
    """The exit status, and each change without its place."""

    def compare(old, new, *options):
        roots = Tree(tmp_path / "old"), Tree(tmp_path / "new")
        for tree, texts in zip(roots, (old, new), strict=True):
            tree.write(*texts.split("|"))
        status, _, error = amctl("--compat", *options, *(tree.root for tree in roots))
        return status, [line.split(": ", 1)[1] for line in error.splitlines() if ".aidl:" in line]

    return compare


def test_appending_a_method_is_compatible_and_inserting_one_is_not(compare, tmp_path):
    first = "interface I { int a(); int b(); }"
    assert compare(first, "interface I { int a(); int b(); int c(); }") == (0, [])
    old, new = (Tree(tmp_path / name).load("p.I") for name in ("old", "new"))
    assert old.Stub.as_interface(serve(new, b=lambda: 2).as_binder()).b() == 2
    assert compare(first, "interface I { int c(); int a(); int b(); }") == (
        1,
        ["I.a moved from code 1 to code 2", "I.b moved from code 2 to code 3"],
    )


BREAKS = """
interface T { void f(); } > interface T {} > the method T.f (code 1) was removed
interface T { void f(); } > interface T { oneway void f(); } > T.f became oneway
interface T { int f(); } > interface T { long f(); } > result of T.f changed type from int to
interface T { void f(); } > interface T { void f(int a); } > the number of arguments of T.f changed
interface T { void f(in int[] a); } > interface T { void f(out int[] a); } > changed from in to out
interface T { void f(int a, int b); } > interface T { void f(int b, int a); } > moved from position
interface T {} > @Descriptor("x") interface T {} > the descriptor of T changed from p.T to x
interface T { const int A = 1; } > interface T { const int A = 2; } > T.A changed from 1 to 2
interface T { enum E { A } } > interface T {} > the enum p.T.E was removed
parcelable T { int a; int b; } > parcelable T { int b; int a; } > T.a was reordered from position
parcelable T { int a; int b; } > parcelable T { int b; } > the field T.a was removed
parcelable T { int[2] a; } > parcelable T { int[3] a; } > changed type from int[2] to int[3]
parcelable T { int a; } > parcelable T { int a = 1; } > the default of the field T.a changed
parcelable T { int a; } > union T { int a; } > changed from parcelable to union
@FixedSize parcelable T {} > @FixedSize parcelable T { int a; } > changes the size
enum T { A, B } > enum T { A, C, B } > T.B changed from 1 to 2
enum T { A } > @Backing(type="int") enum T { A } > the backing type of T changed from byte to int
"""


@pytest.mark.parametrize("row", BREAKS.strip().splitlines())
def test_each_breaking_change_is_named(compare, row):
    old, new, words = row.split(" > ")
    status, changes = compare(old, new)
    assert (status, words in changes[0]) == (1, True), changes
    assert compare(new, new) == (0, [])


def test_what_is_appended_renamed_or_no_longer_imported_breaks_nothing(compare):
    old = (
        "import android.os.IServiceManager; parcelable P { int a; }|union U { int a; }|enum E { A }"
    )
    new = "parcelable P { int b; int c; }|union U { int a; String b; }|enum E { A, B }"
    assert compare(old, new) == (0, [])


def test_a_new_field_that_may_be_null_breaks_only_strict_peers(compare):
    versions = "parcelable P {}", "parcelable P { String s; }"
    change = "the new field P.s needs a default or @nullable, for old writers"
    assert compare(*versions) == (0, [f"warning: {change}"])
    assert compare(*versions, "--strict") == (1, [change])


@pytest.mark.parametrize(
    ("package", "annotation", "missing"),
    [
        ("android.hardware.fan", "@VintfStability", "android.hardware.fan.Speed"),
        ("android.hardware.fan", "", "android.hardware.common.NativeHandle"),
        ("android.hardware.usb", "@VintfStability", "android.hardware.usb.PortStatus"),
        ("android.system.fan", "", "android.os.Bundel"),
        ("vendor.acme.fan", "", "android.os.IGone"),
        ("p", "@VintfStability", "android.os.Bundel"),
        ("p", "", "android.hardware.light.HwLight"),
        ("p", "", "android.media.audio.common.AudioPort"),
        ("p", "", "android.contnet.Intent"),
    ],
)
@pytest.mark.parametrize("imported", [False, True])
def test_a_type_that_the_framework_cannot_supply_must_be_in_a_root(
    amctl, tree, package, annotation, missing, imported
):
    head, body = (f"import {missing};", "") if imported else ("", f"void f(in {missing} a);")
    tree.write(f"package {package}; {head} {annotation} interface IFan {{ {body} }}")
    status, _, error = amctl("--check", tree.root)
    assert (status, missing in error) == (1, True)


def test_a_guess_for_an_apps_file_is_reported_and_does_not_serve_a_hal(amctl, tree):
    tree.write("interface A { void f(in android.view.Unheard a, in android.os.Bundle b); }")
    warning = "warning: no root has android.view.Unheard; it is taken for Android's\n"
    assert amctl("--check", tree.root) == (0, "", warning)
    tree.write("@VintfStability parcelable B { android.os.PersistableBundle b; }")
    assert amctl("--check", tree.root)[0] == 0
    tree.write("@VintfStability parcelable C { android.view.Unheard a; }")
    assert amctl("--check", tree.root)[0] == 1
