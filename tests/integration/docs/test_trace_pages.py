import ast
import re
import shlex
import struct

import pytest
from support.docs import blocks
from support.paths import ROOT

from binderpy import Device
from binderpy.amctl import main

TOUR = (ROOT / "docs" / "tour.md").read_text(encoding="utf-8")
WALK, _, TABLES = TOUR.partition("## From Android's names")


@pytest.fixture
def amctl(tmp_path, monkeypatch, capsys):
    """Runs a block of commands, and returns what they printed."""
    monkeypatch.chdir(tmp_path)

    def run(block):
        for line in block.splitlines():
            program, *words = shlex.split(line)
            assert (program, main.run(words)) == ("amctl", 0), line
        return capsys.readouterr().out

    with Device() as device:  # So that nothing is left running, however the test ends.
        device.install(ROOT / "apps" / "apidemos")
        yield run


def test_the_tour_shows_what_it_says_to_notice(amctl, tmp_path):
    noticed = 0
    for part in WALK.split("\n## "):
        before, commands, remarks, *more = re.split(r"```(?:sh)?\n", part)
        printed = amctl(commands)
        names = set(re.findall(r"`([^`]+)`", remarks)) - {"start.html"}
        assert [name for name in names if name not in printed] == [], printed
        assert ("zygote" in printed) == before.startswith(("Start it\n", "Kill", "Hang"))
        noticed += len(names)
        amctl(more[0] if more else "")
    assert noticed > 35
    assert (tmp_path / "start.html").read_text().startswith("<!doctype html>")


def test_the_tours_tables_name_what_is_in_each_file():
    rows = re.findall(r"\| `([\w/]+\.py)` \| (.*) \|$", TABLES, re.MULTILINE)
    assert len(rows) == len(re.findall(r"^\| (?!Android)", TABLES, re.MULTILINE))
    for path, names in rows:
        defined = set()
        for node in ast.parse((ROOT / path).read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ClassDef | ast.FunctionDef):
                inner = (each.name for each in node.body if isinstance(each, ast.FunctionDef))
                defined |= {node.name, *(f"{node.name}.{name}" for name in inner)}
        assert set(re.findall("`(.*?)`", names)) - defined == set(), path


def test_the_picture_is_small_enough_for_a_readme():
    picture = (ROOT / "docs" / "trace.png").read_bytes()
    assert struct.unpack_from(">I", picture, 16)[0] >= 1400
    assert len(picture) < 250_000


def test_the_commands_on_the_page_of_traces_run(amctl, tmp_path):
    printed = amctl(*blocks("traces.md", "sh"))
    assert "sequenceDiagram" in printed
    assert "CrashedByAdbException" in (tmp_path / "crash.html").read_text()


def test_the_python_on_the_page_of_traces_runs(device, monkeypatch):
    monkeypatch.chdir(ROOT)
    example = {}
    exec(*blocks("traces.md", "python"), example)
    example["test_a_start_forks_a_process"](device)
