"""The code and the commands of the pages on components, background limits and system services."""

import re
import shlex
from pathlib import Path

import pytest
from support.docs import blocks

from binderpy.amctl import main


@pytest.fixture
def follow(quick_boots, tmp_path, monkeypatch, capsys):
    """Writes a page's files, runs its other code, then its commands. A comment is their output."""
    monkeypatch.chdir(tmp_path)
    device = ["--device", str(tmp_path / "device")]

    def follow(page, *languages):
        for block in (block for language in languages for block in blocks(page, language)):
            if named := re.match(r"(?:#|//|<!--) (\S+/\S+)", block):
                Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
                Path(named[1]).write_text(block)
            else:
                exec(block, {})
        for line in "".join(blocks(page, "sh")).splitlines():
            command, _, output = line.partition("# ")
            assert main.run([*device, *shlex.split(command)[1:]]) == 0, capsys.readouterr().err
            assert output in capsys.readouterr().out

    yield follow
    main.run([*device, "shutdown"])


def test_components(follow):
    follow("components.md", "xml", "python")


def test_background_limits(follow):
    follow("background.md", "python")


def test_add_a_system_service(follow):
    follow("system-services.md", "aidl", "python")


def test_jobs(follow):
    follow("jobs.md", "xml", "python")


def test_cached_apps(follow):
    follow("cached-apps.md", "xml", "python")
