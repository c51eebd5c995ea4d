"""What holds for every command, with no device."""

import pytest

import binderpy
from binderpy.amctl.main import ALIASES, COMMANDS, run


@pytest.fixture(autouse=True)
def no_device(tmp_path, monkeypatch):
    monkeypatch.setenv("BINDERPY_DEVICE", str(tmp_path / "none"))


def test_the_help_lists_every_command(capsys):
    assert run(["--help"]) == 0
    listed = capsys.readouterr().out.partition("commands:\n")[2].partition("\n\n")[0]
    assert [line.split()[0] for line in listed.splitlines()] == list(COMMANDS)


@pytest.mark.parametrize("name", [*COMMANDS, *ALIASES])
def test_each_command_has_help(name, capsys):
    assert run(["help", name]) == 0
    assert capsys.readouterr().out.startswith("usage: amctl ")


def test_the_version(capsys):
    assert run(["--version"]) == 0
    assert capsys.readouterr().out == f"amctl {binderpy.__version__}\n"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "which command?"),
        ("lgocat", "Unknown command: lgocat. Did you mean 'logcat'?"),
        ("--devise x ps", "Unknown option: --devise"),
        ("ps --device", "--device needs a value"),
        ("boot now", "unrecognized arguments: now"),
    ],
)
def test_wrong_usage_exits_with_2(words, message, capsys):
    assert run(words.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "words",
    [
        "status",
        "ps",
        "logcat",
        "dumpsys binder",
        "clock advance 1",
        "daemon list",
        "am startservice a.b/.C",
        "force-stop a.b",
        "cmd package list packages",
        "--as a.b dumpsys",
    ],
)
def test_with_no_device_a_command_says_how_to_boot_one(words, capsys, tmp_path):
    assert run(words.split()) == 1
    advice = f"amctl: no device is running in {tmp_path}/none; start one with `amctl boot`\n"
    assert capsys.readouterr().err == advice
    assert list(tmp_path.iterdir()) == []


def test_shutting_down_no_device_is_no_failure(capsys):
    assert run(["shutdown"]) == 0
    assert "No device is running" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "users"),
    [
        ("force-stop a.b", "0 current cur all"),
        ("pm path a.b", "0 current cur all"),
        ("appops get a.b", "0 current cur all"),
        ("startservice a.b/.C", "0 current cur all"),
        ("jobscheduler timeout", "0 current cur all"),
        ("jobscheduler run a.b 1", "0 current cur"),
        ("content query --uri content://a", "0"),
    ],
)
def test_each_command_takes_the_users_that_androids_does(words, users):
    asked = ("0", "current", "cur", "all", "10")
    assert [user for user in asked if run([*words.split(), "--user", user]) != 2] == users.split()
