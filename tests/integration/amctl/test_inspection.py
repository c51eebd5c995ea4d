"""logcat, ps, dumpsys, clock and status, against one real device."""

import json
import os
import pty
import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import pytest
from support.processes import AMCTL, amctl, ctrl_c

from binderpy import Binder, Device, Intent, Log, Parcel, ServiceManager
from binderpy.amctl.main import run
from binderpy.base.records import log
from binderpy.init import boot_record

HOSTILE = "\x1b]0;title\x07 \x9b2J \r[/bold] café"
SHOWN = r"\x1b]0;title\x07 \x9b2J \x0d[/bold] café"


@pytest.fixture(scope="module")
def device():
    with Device() as device:
        yield device


@pytest.fixture
def said(device, capsys):
    """What a command that succeeds prints."""

    def say(*words):
        capsys.readouterr()
        status = run(list(map(str, words)))
        out, err = capsys.readouterr()
        assert (status, err) == (0, "")
        return out

    return say


@pytest.fixture
def logcat(said):
    """The lines of a log that starts with five known messages."""
    said("logcat", "-c")
    Log.d("A", "a-debug")
    Log.w("A", "a-warning\nsecond line")
    Log.v("B", "b-verbose")
    log.write(log.ERROR, "C", "c-error", "crash")
    log.write(log.INFO, "D", "d-event", "events")

    def lines(*words):
        printed = said("logcat", "--pid", os.getpid(), *words).splitlines()
        return [line for line in printed if not line.startswith("---------")]

    return lines


@contextmanager
def following(device, *words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [*AMCTL, "--device", device.path, "logcat", "-b", "main", "-v", "raw", *words]
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("-d", "a-debug a-warning second b-verbose c-error"),
        ("-d A:W", "a-warning second b-verbose c-error"),
        ("-d *", "a-debug a-warning second c-error"),
        ("-d -s B", "b-verbose"),
        ("A:S *:S A:D -d", "a-debug a-warning second"),
        ("-d -s a", ""),
        ("-t 2", "b-verbose c-error"),
        ("-d -b crash,events", "c-error d-event"),
        ("-d -e ^[bc]-", "b-verbose c-error"),
        ("-m 1", "a-debug"),
    ],
)
def test_logcat_filters(logcat, words, shown):
    assert [line.split()[0] for line in logcat("-v", "raw", *words.split())] == shown.split()


@pytest.mark.parametrize(
    ("style", "prefix"),
    [
        ("threadtime", "00-00 00:00:00.000 {pid:5} {tid:5} W A       : "),
        ("time", "00-00 00:00:00.000 W/A       ({pid:5}): "),
        ("brief", "W/A       ({pid:5}): "),
        ("tag", "W/A       : "),
    ],
)
def test_each_line_of_a_message_has_the_formats_prefix(logcat, style, prefix):
    prefix = prefix.format(pid=os.getpid(), tid=threading.get_native_id())
    lines = logcat("-d", "-v", style, "-s", "A:W")
    undated = [re.sub(r"^[-\d]{5} [\d:.]{12}", "00-00 00:00:00.000", line) for line in lines]
    assert undated == [prefix + "a-warning", prefix + "second line"]


def test_logcat_follows_and_ends_quietly_on_ctrl_c_or_a_closed_pipe(device):
    Log.i("Followed", "before")
    with following(device, "-s", "Followed") as stopped, following(device, "-s", "Followed") as cut:
        assert stopped.stdout.readline() == cut.stdout.readline() == "before\n"
        cut.stdout.close()
        Log.i("Followed", "after")
        assert stopped.stdout.readline() == "after\n"
        ctrl_c(stopped)
        assert (stopped.wait(60), stopped.stderr.read()) == (130, "")
        assert (cut.wait(60), cut.stderr.read()) == (0, "")


def test_an_apps_text_stays_text_and_only_a_terminal_gets_colour(device, said, monkeypatch):
    Log.w("Hostile", HOSTILE)
    words = ["logcat", "-d", "-b", "main", "-v", "raw", "-s", "Hostile"]
    assert said(*words) == SHOWN + "\n"

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    ours, theirs = pty.openpty()
    with open(ours, "rb", 0) as terminal, open(theirs, "w", encoding="utf-8") as stdout:
        monkeypatch.setattr("sys.stdout", stdout)
        assert run(words) == 0
        monkeypatch.undo()
        assert terminal.readline().decode() == f"\x1b[33m{SHOWN}\x1b[0m\r\n"


def test_an_ascii_locale_gets_escapes_and_a_plain_tree(device):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    Log.i("Accent", "café")
    assert ": caf\\xe9\n" in amctl(device.path, "logcat", "-d", env=ascii_only, check=True).stdout
    assert "   `- system_server\n" in amctl(device.path, "ps", env=ascii_only, check=True).stdout


def test_ps_agrees_with_the_os(device, said):
    init, *others = rows = json.loads(said("ps", "--json"))
    assert (init["name"], init["ppid"]) == ("init", 0)
    assert [row["ppid"] for row in others] == [psutil.Process(r["pid"]).ppid() for r in others]
    assert all(0 < row["uss"] < row["vsz"] for row in rows)

    header, *tree = said("ps").splitlines()
    assert header.split() == ["USER", "PID", "PPID", "THREADS", "RSS", "USS", "NAME"]
    assert [line[header.index("NAME") :] for line in tree] == [
        "init",
        "├─ binder",
        "├─ servicemanager",
        "└─ zygote",
        "   └─ system_server",
    ]


def test_ps_takes_androids_options(device, said):
    server = device.pid_of("system_server")
    assert " ".join(said("ps", "-A").split()[:9]) == "USER PID PPID VSZ RSS WCHAN ADDR S NAME"
    assert said("ps", "-p", server, "-o", "USER=,NAME=") == "system system_server\n"
    driver = psutil.Process(device.pid_of("binder"))
    tids = said("ps", "-T", "-p", driver.pid, "-o", "TID=").split()
    assert sorted(map(int, tids)) == sorted(thread.id for thread in driver.threads())


def test_dumpsys_lists_and_dumps_every_service(said):
    names = ServiceManager.list_services()
    assert said("dumpsys", "-l").splitlines()[1:] == [f"  {name}" for name in names]
    assert re.findall(r"^DUMP OF SERVICE (.*):$", said("dumpsys"), re.M) == [*names, "binder"]
    dumps = json.loads(said("dumpsys", "--json"))
    assert list(dumps) == [*names, "binder"]
    assert [dump for dump in dumps.values() if "error" in dump] == []


def test_dumpsys_binder_shows_what_a_blocked_call_waits_for(device, said, tmp_path, capsys):
    (tmp_path / "relay.py").write_text(
        "import threading\n"
        "from binderpy import Binder, Parcel, ServiceManager\n"
        "class Relay(Binder):\n"
        "    def on_transact(self, code, data, reply, flags):\n"
        "        if code != 1: threading.Event().wait()\n"
        "        ServiceManager.get_service('barrier').transact(1, Parcel(), Parcel())\n"
        "        return True\n"
        "ServiceManager.add_service('relay', Relay())\n"
        "Binder.join_thread_pool()\n"
    )
    entered, opened = threading.Event(), threading.Event()

    class Barrier(Binder):
        def on_transact(self, code, data, reply, flags):
            entered.set()
            return code == 1 and opened.wait(60)

    ServiceManager.add_service("barrier", Barrier())
    relay = device.start_daemon(tmp_path / "relay.py", provides="relay")
    with ThreadPoolExecutor() as pool:
        try:
            call = pool.submit(ServiceManager.get_service("relay").transact, 1, Parcel(), Parcel())
            assert entered.wait(60)
            text, data = said("dumpsys", "binder"), json.loads(said("dumpsys", "binder", "--json"))
            assert run(["dumpsys", "-t", "0.05", "relay"]) == 1
            assert "'relay' DUMP TIMEOUT (50ms) EXPIRED" in capsys.readouterr().err
        finally:
            opened.set()
    assert call.result()
    device.stop_daemon("relay")

    outer, inner = sorted(data["calls"], key=lambda call: call["id"])
    assert (outer["to_pid"], inner["to_pid"], inner["parent"]) == (relay, os.getpid(), outer["id"])
    assert re.search(rf"\n    \S.* -> relay \({relay}\).*running.*\n      \S.*: relay \(", text)
    assert re.search(rf"node \d+ .*: held by servicemanager \(\d+\), relay \({relay}\)", text)


def test_the_clock_moves_in_every_process(device, said):
    assert "paused" in said("clock", "pause")
    before = device.clock.now()
    assert amctl(device.path, "clock", "advance", "1h30m500ms").returncode == 0
    assert device.clock.now() == pytest.approx(before + 5400.5, abs=1e-3)
    assert "timeouts off" in said("clock", "timeouts", "off")
    assert not device.clock.timeouts_enabled
    said("clock", "timeouts", "on")
    assert re.search(r"up 1:3\d:\d\d, running, timeouts on", said("clock", "resume"))


def test_status_counts_the_processes(device, said):
    status = json.loads(said("status", "--json"))
    assert (status["state"], status["restarts"]) == ("running", 0)
    assert (status["init_pid"], status["processes"]) == (device.pid_of("init"), 5)


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("logcat -d A:X", 1, "Invalid filter expression 'A:X'."),
        ("logcat -t 0", 2, "not a count"),
        ("logcat -b radio", 2, "unknown buffer"),
        ("logcat -e (", 2, "bad regular expression"),
        ("ps -o PID,SIZE", 2, "no column 'SIZE'"),
        ("ps -p 1", 1, "no process of the device"),
        ("dumpsys activty", 1, "Can't find service: activty. Did you mean 'activity'?"),
        ("dumpsys -t nan", 2, "above 0"),
        ("clock advance 5x", 2, "not a duration"),
        ("clock advance 99999999d", 2, "at most 10000d"),
        ("daemon stop nobody", 1, "no daemon 'nobody'"),
    ],
)
def test_bad_arguments_are_named(device, capsys, words, status, message):
    assert run(words.split()) == status
    assert message in capsys.readouterr().err


def test_another_interpreter_or_changed_code_gets_one_warning(device, capsys, monkeypatch):
    monkeypatch.setattr("binderpy.amctl.session._warned", set())
    monkeypatch.setattr(boot_record, "_code_stamp", lambda files: -1)
    assert run(["status"]) == run(["status"]) == 0
    assert capsys.readouterr().err.count("binderpy has changed since the device booted") == 1
    monkeypatch.setattr("sys.prefix", "/another/venv")
    assert run(["status"]) == 0
    assert "the device runs its apps on" in capsys.readouterr().err


def test_the_stamp_of_the_code_changes_with_any_source_file(tmp_path, monkeypatch):
    source = tmp_path / "system_server" / "am" / "rules.py"
    source.parent.mkdir(parents=True)
    source.write_text("old")
    monkeypatch.setattr(boot_record, "ROOT", str(tmp_path))
    files = boot_record._source_files()
    before = boot_record._code_stamp(files)
    (source.parent / "notes.txt").touch()
    assert (boot_record._source_files(), boot_record._code_stamp(files)) == (files, before)
    source.write_text("newer")
    assert boot_record._code_stamp(files) != before
    source.unlink()
    assert boot_record._code_stamp(files) != before


def test_a_value_cannot_forge_a_line_of_a_dump(device, said):
    device.context.send_broadcast(Intent("one\n  * two\x1b \udc80 👩\u200d🔬"))
    device.clock.advance(0)
    shown = r"act=one\n  * two\x1b \udc80" + " 👩\u200d🔬"
    assert shown in said("dumpsys", "activity", "broadcasts")


def test_a_dump_keeps_what_utf8_cannot_hold(device):
    class Odd(Binder):
        def dump(self, fd, writer, args):
            writer.write("a\udc80\n")
            writer.flush()
            os.write(fd, b"b\xff\n")

    ServiceManager.add_service("odd", Odd())
    with subprocess.Popen(
        [*AMCTL, "--device", device.path, "dumpsys", "odd"], stdout=subprocess.PIPE
    ) as dumpsys:
        assert dumpsys.stdout.read() == b"a\\udc80\nb\\xff\n"


def test_following_the_trace_ends_when_its_reader_has_left(device):
    command = [*AMCTL, "--device", device.path, "trace", "--follow", "--all"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as following:
        following.stdout.readline()
        following.stdout.close()
        ServiceManager.list_services()
        assert following.wait(60) == 0


def test_a_huge_number_gets_a_plain_error(device, capsys):
    lines = [
        *("crash N", "--as N ps", "remove-task N", "daemon start --uid N a.py"),
        *("broadcast --ei k N", "broadcast --el k N", "service call activity 1 nfd N"),
    ]
    for number in "9" * 30, "9" * 5000:
        for line in lines:
            assert run(line.replace("N", number).split()) in (1, 2)
            assert "set_int_max_str_digits" not in capsys.readouterr().err
