"""What ruff and mypy say of generated code, and mypy of a user's program."""

import re

from support.aidl import run_tool
from support.awkward_aidl import (
    HOSTILE,
    write_awkward_files,
)
from support.paths import ROOT, TESTS

from binderpy.aidl.backend.layout import Options
from binderpy.aidl.compiler import write_files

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


def test_written_files_pass_ruff_and_mypy_which_catches_wrong_uses(tree, tmp_path):
    write_awkward_files(tree)
    tree.write(
        f"""/** {HOSTILE} */ interface IApp {{ parcelable Item {{ String label; }}
        union Value {{ int number; @nullable Item item; }}
        @nullable String put(in Item item, int count);
        void show(in Intent intent, out Bundle b); }}"""
    )
    (tree.root / "IEcho.aidl").write_text("interface IEcho { String echo(String text); }")
    write_files([str(tree.root)], [], tmp_path / "generated", Options())
    corpus = ROOT.parent / "shared/corpus/aidl/valid/compiler-tests"
    if corpus.is_dir():
        write_files([str(corpus)], [], tmp_path / "generated/corpus", Options(True, 2, "hash"))
    (tmp_path / "app.py").write_text(APP)
    settings = "--no-cache", "--config", ROOT / "pyproject.toml", "generated"
    assert run_tool("ruff", "check", *settings, cwd=tmp_path) == (0, "All checks passed!\n")
    assert run_tool("ruff", "format", "--check", *settings, cwd=tmp_path)[0] == 0
    options = "--strict", "--follow-imports=silent", "--cache-dir=/dev/null"
    program = TESTS / "surface" / "typed_program.py"  # In the same run, as mypy is slow to start.
    _, report = run_tool("mypy", *options, "app.py", "generated", program, cwd=tmp_path)
    expected = [
        ("app.py", str(number), line.partition("# ")[2])
        for number, line in enumerate(APP.splitlines(), 1)
        if "# " in line
    ]
    assert re.findall(r"^(\S+):(\d+): error: .*\[(\S+)\]$", report, re.M) == expected, report
