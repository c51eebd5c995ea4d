"""`from binderpy import …` is lazy, and typed."""

import ast
import py_compile
import subprocess
import sys
from pathlib import Path

from support.paths import ROOT

import binderpy


def test_importing_the_package_imports_nothing_else():
    code = "import sys; old = {*sys.modules}; import binderpy; print(*{*sys.modules} - old)"
    output = subprocess.check_output([sys.executable, "-S", "-c", code], cwd=ROOT, text=True)
    assert output.split() == ["binderpy"]


def test_the_package_lists_its_names_without_its_source(tmp_path):
    py_compile.compile(binderpy.__file__, tmp_path / "binderpy" / "__init__.pyc", doraise=True)
    code = "import binderpy; print(*dir(binderpy))"
    output = subprocess.check_output([sys.executable, "-S", "-c", code], cwd=tmp_path, text=True)
    assert output.split() == dir(binderpy)


def test_type_checkers_see_the_names_that_programs_get():
    tree = ast.parse(Path(binderpy.__file__).with_suffix(".pyi").read_text(encoding="utf-8"))
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    homes = {name.asname: node.module for node in imports for name in node.names}
    assert sorted(homes) == dir(binderpy)
    for name in {*binderpy.__all__} - {"aidl"}:
        assert getattr(binderpy, name).__module__ == homes[name]


def test_startservice_loads_only_what_it_needs():
    # `typing` compiles each postponed annotation of a NamedTuple, and the first compile is slow.
    code = """
import sys, typing
typing.ForwardRef.__init__ = None
import binderpy.amctl.main, binderpy.amctl.session, binderpy.amctl.commands.started_services
print(*sys.modules)
"""
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"argparse", "json", "queue", "signal", "zmq", "binderpy.device.booting"}
