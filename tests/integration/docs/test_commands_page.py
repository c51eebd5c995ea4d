"""docs/commands.md is held to the commands' own help, and its examples run."""

import re
import shlex

import pytest
from support.docs import blocks
from support.paths import ROOT

from binderpy.amctl.intent_arguments import INTENT_HELP
from binderpy.amctl.main import ALIASES, COMMANDS, run

PAGE = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
SYNOPSES = re.findall(r"^\| (`[a-z].*?) \|", PAGE[PAGE.index("\n## ") :], re.MULTILINE)


def options_in(text):
    return set(re.findall(r"(?<![\w-])--?\w[\w-]*", text))


def help_of(capsys, *words):
    """A command's help, and that of each of its actions."""
    assert run([*words, "--help"]) == 0
    text = capsys.readouterr().out.replace(INTENT_HELP, "").partition("\nexamples:")[0]
    actions = re.search(r"\{([\w,-]+)\}\s+\.\.\.", text)
    names = actions[1].split(",") if actions else []
    return text + "".join(help_of(capsys, *words, name) for name in names)


def test_the_page_has_every_command_and_no_other():
    assert {synopsis.split()[0].strip("`") for synopsis in SYNOPSES} == set(COMMANDS)
    assert [alias for alias in ALIASES if f"`{alias}`" not in PAGE] == []
    assert options_in(INTENT_HELP) <= options_in(PAGE)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_page_has_each_option_and_no_other(command, capsys):
    rows = (row for row in SYNOPSES if row.split()[0].strip("`") == command)
    documented, text = options_in(" ".join(rows)), help_of(capsys, command)
    spellings = [options_in(line) for line in re.findall(r"^  (--?\w.*?)(?:  |$)", text, re.M)]
    assert [names for names in spellings if not names & {"-h", *documented}] == []
    assert documented <= options_in(text)


def test_the_examples_run(quick_boots, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("BINDERPY_DEVICE", str(tmp_path / "device"))
    monkeypatch.chdir(ROOT)
    try:
        for line in "".join(blocks("commands.md", "sh")).splitlines():
            program, *words = shlex.split(line)
            assert (program, run(words)) == ("amctl", 0), f"{line}\n{capsys.readouterr().err}"
    finally:
        run(["shutdown"])
