import re
import shlex
import struct

import pytest
from support.docs import blocks, not_printed
from support.paths import ROOT

from binderpy import Device
from binderpy.amctl import main

TOUR = (ROOT / "docs" / "tour.md").read_text(encoding="utf-8")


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
    for part in TOUR.split("\n## "):
        printed = amctl("".join(re.findall(r"^```sh\n(.*?)^```$", part, re.DOTALL | re.M)))
        assert not_printed(part, printed) == [], printed
        steps = "".join(re.findall(r"^(?:\d+\.|  ) .*", part, re.MULTILINE))
        assert [name for name in re.findall("`(.*?)`", steps) if name not in printed] == []
        assert ("zygote" in printed) == part.startswith(("Start it\n", "Kill", "Hang"))
    assert (tmp_path / "start.html").read_text().startswith("<!doctype html>")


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
