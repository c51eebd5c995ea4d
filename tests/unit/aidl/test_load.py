"""aidl.load, and its cache."""

import inspect
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support.aidl import Tree

from binderpy import aidl
from binderpy.aidl import cache, compiler, loader
from binderpy.aidl.frontend import parser
from binderpy.base import code_cache


@pytest.fixture(autouse=True)
def entries(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return Path(cache.CACHE.folder())


@pytest.fixture
def load_afresh(monkeypatch):
    """Loads as a new process would. Returns the class, and whether it had to be compiled."""
    compile_type = compiler.compile_type

    def load(name, *roots):
        compiled = []
        monkeypatch.setattr(loader, "_packages", {})
        monkeypatch.setattr(compiler, "_latest", {})
        monkeypatch.setattr(
            compiler, "compile_type", lambda *given: compiled.append(1) or compile_type(*given)
        )
        return aidl.load(name, roots), bool(compiled)

    return load


def test_a_type_has_one_class_however_it_is_reached(tree):
    tree.write("parcelable P {}", "parcelable Q { @nullable p.P p; }", "interface I { p.Q f(); }")
    with ThreadPoolExecutor(4) as pool:
        classes = list(pool.map(tree.load, ["p.I", "p.P", "p.Q", "p.P"] * 2))
    assert len(set(classes)) == 3
    assert classes[0]._aidl_methods()[0].returns.cls is classes[2]
    assert aidl.load("p.P", f"{tree.root}/p/..") is classes[1]
    assert tree.load("p.P", strict=True) is not classes[1]


def test_the_cache_notices_a_change_in_any_input_and_in_no_other_file(tree, load_afresh):
    tree.write("enum E { A = 1 }", "enum Other { A }", "interface I { const int N = p.E.A; }")
    tree.load("p.Other"), tree.load("p.I")
    tree.write("enum Other { B }")
    assert load_afresh("p.I", tree.root)[1] is False
    status = tree.path("p.E").stat()
    tree.write("enum E { A = 2 }")
    os.utime(tree.path("p.E"), ns=(status.st_atime_ns, status.st_mtime_ns))
    assert tree.load("p.I").N == load_afresh("p.I", tree.root)[0].N == 2
    tree.path("p.E").unlink()
    with pytest.raises(aidl.AidlError, match=r"unknown type 'p\.E'"):
        tree.load("p.I")


def test_the_cache_notices_a_file_that_was_not_there(tree):
    assert tree.compile("parcelable P { android.os.T t; }")().t is None
    tree.write("package android.os; enum T { A }")
    assert tree.load("p.P")().t.name == "A"


def test_a_bad_file_spoils_no_other_and_may_be_mended(tree):
    tree.write("parcelable Good {}", "parcelable Bad { p.Good g; Nope n; }")
    for _ in range(2):
        with pytest.raises(aidl.AidlError, match="Nope"):
            tree.load("p.Bad")
        assert tree.load("p.Good")
    assert tree.compile("parcelable Bad { int n = 1; }")().n == 1


def test_an_entry_that_is_damaged_or_writable_by_others_is_not_used(tree, entries, load_afresh):
    tree.compile("enum E { A = 3 }")
    (entry,) = entries.iterdir()
    for spoil in (lambda: entry.write_bytes(entry.read_bytes()[:-9]), lambda: entry.chmod(0o666)):
        assert load_afresh("p.E", tree.root)[1] is False
        spoil()
        cls, compiled = load_afresh("p.E", tree.root)
        assert (cls.A, compiled) == (3, True)


def test_loading_works_where_no_cache_can_be_written(tree, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", os.devnull)
    assert tree.compile("enum E { A = 3 }").A == 3


def test_the_cache_is_bounded(tree, entries, monkeypatch):
    monkeypatch.setattr(code_cache, "MAX_ENTRIES", 4)
    for number in range(9):
        tree.compile(f"enum E{number} {{ A }}")
    assert 0 < len(list(entries.iterdir())) <= 4


def test_the_parser_from_the_cache_reads_as_a_new_one_does(tree, monkeypatch):
    def results():
        parser._lark.cache_clear()
        name = f"p.I{len(list(tree.root.rglob('*.aidl')))}"
        interface = tree.compile(f"/** Hello. */ interface {name[2:]} {{ const int N = 1 << 2; }}")
        with pytest.raises(aidl.AidlError) as refusal:
            parser.parse("I.aidl", b"interface I { void f() }")
        return interface.N, interface.__doc__, str(refusal.value)

    new = results()
    monkeypatch.delattr(parser.Lark, "open_from_package")
    assert results() == new


def test_two_roots_may_share_a_type_only_if_they_agree(tmp_path):
    first, second = Tree(tmp_path / "1"), Tree(tmp_path / "2")
    first.write("enum Same { A }", "enum Differs { A }")
    second.write("enum Same { A }", "enum Differs { B }")
    assert aidl.load("p.Same", [first.root, second.root]).A == 0
    with pytest.raises(aidl.AidlError, match="is in two roots, and differs"):
        aidl.load("p.Differs", [first.root, second.root])


def test_a_file_of_an_app_finds_the_apps_aidl(tmp_path):
    Tree(tmp_path / "aidl").write("enum E { A = 6 }")
    (tmp_path / "AndroidManifest.xml").touch()
    module = {"__file__": str(tmp_path / "app/service.py"), "aidl": aidl}
    assert eval("aidl.load('p.E').A", module) == 6


def test_what_cannot_be_found_is_explained(tree):
    tree.write("interface IEcho {}")
    for name, include, words in (
        ("p.IEco", [tree.root], "did you mean p.IEcho"),
        ("p.IEcho", [tree.root / "nowhere"], "nowhere is not a folder"),
        ("p.IEcho", None, r"pass include=\[folder\]"),
        ("p/IEcho.aidl", [tree.root], "not a qualified name"),
        (tree.root / "p/IEcho.aidl", None, "not a qualified name"),
    ):
        with pytest.raises(aidl.AidlError, match=words):
            aidl.load(name, include)


def test_a_loaded_class_shows_its_source(tree):
    proxy = tree.compile("interface I { void ping(); }").Stub.Proxy
    assert 'self._aidl_request("I.ping")' in inspect.getsource(proxy.ping)


def test_the_systems_interfaces_load_as_their_committed_classes():
    from binderpy.os.interfaces.i_service_manager import IServiceManager

    assert aidl.load("android.os.IServiceManager", []) is IServiceManager


@pytest.mark.parametrize("file", ["compiler.py", "backend/emit.py", "frontend/grammar.lark"])
def test_an_edit_anywhere_in_the_compiler_changes_its_stamp(tmp_path, file):
    copy = shutil.copytree(Path(aidl.__file__).parent, tmp_path / "compiler")
    assert cache.stamp_of(copy) == cache.CACHE.compiler
    with open(copy / file, "a") as source:
        source.write("\n")
    assert cache.stamp_of(copy) != cache.CACHE.compiler
