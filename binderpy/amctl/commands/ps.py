"""amctl ps: the device's processes, as a tree or in Android's columns."""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import psutil

from binderpy.amctl.terminal import print_json, print_table
from binderpy.amctl.usage import Parser
from binderpy.base import current
from binderpy.base.errors import DeviceError
from binderpy.device import control
from binderpy.device.callers import UIDS
from binderpy.os.process import Process

Row = dict[str, Any]

_TEXT_COLUMNS = ("USER", "WCHAN", "S", "NAME", "CMD", "STIME", "TTY", "TIME")
_COLUMNS = (
    *_TEXT_COLUMNS,
    "UID",
    "PID",
    "TID",
    "PPID",
    "VSZ",
    "RSS",
    "USS",
    "THREADS",
    "ADDR",
    "C",
)
_TREE = "USER,PID,PPID,THREADS,RSS,USS,NAME"
_ANDROID = "USER,PID,PPID,VSZ,RSS,WCHAN,ADDR,S,NAME"
_ANDROID_THREADS = "USER,PID,TID,PPID,VSZ,RSS,WCHAN,ADDR,S,CMD"
_ANDROID_FULL = "USER=UID,PID,PPID,C,STIME,TTY,TIME,NAME=CMD"
_JSON = ("pid", "ppid", "uid", "name", "user", "threads", "vsz", "rss", "uss")
_USERS = {uid: name for name, uid in UIDS.items()}
_ASCII_TREE = str.maketrans("└├│─", "`||-")
_STATES = {"running": "R", "disk-sleep": "D", "stopped": "T", "tracing-stop": "t", "zombie": "Z"}


def ps(argv: list[str]) -> None:
    parser = Parser(
        "ps",
        "List the device's processes as a tree. Memory is in KiB: USS is what a process does\n"
        "not share with the zygote or any other. With one of Android's options, the list is flat.",
        examples="amctl ps\namctl ps -A -o PID,NAME=\namctl ps --json",
    )
    add = parser.add_argument
    add("-A", "-e", dest="all", action="store_true", help="Android's columns")
    add("-f", dest="full", action="store_true", help="with start time and processor time")
    add("-o", dest="columns", action="extend", type=_columns, help=" ".join(_COLUMNS))
    add("-p", dest="pids", action="extend", type=_pids, metavar="PID", help="only these")
    add("-T", dest="threads", action="store_true", help="a line for each thread")
    add("--json", action="store_true", help="a list of objects")
    options = parser.parse_args(argv)
    if not argv:
        print_tree()
        return

    rows = [row for row in _rows() if not options.pids or row["pid"] in options.pids]
    if options.pids and not rows:
        raise DeviceError(f"no process of the device has the pid {options.pids[0]}")
    if options.threads:
        rows = [thread for row in rows for thread in _threads(row)]
    if options.json:
        keys = (*_JSON, "tid") if options.threads else _JSON
        print_json([{key: row[key] for key in keys} for row in rows])
    else:
        usual = _ANDROID_THREADS if options.threads else _ANDROID_FULL if options.full else _ANDROID
        _print(options.columns or _columns(usual), rows)


def print_tree() -> None:
    rows = _rows()
    pids = {row["pid"] for row in rows}
    launched = [row for row in rows[1:] if row["ppid"] not in pids]  # By `amctl exec`.
    _print(_columns(_TREE), [rows[0], *_descendants(rows, rows[0]["pid"], ""), *launched])


def _descendants(rows: list[Row], parent: int, indent: str) -> Iterator[Row]:
    children = [row for row in rows if row["ppid"] == parent]
    children.sort(key=lambda row: row["name"] == "zygote")  # Its branch is the long one.
    for row in children:
        branch, below = ("└─ ", "   ") if row is children[-1] else ("├─ ", "│  ")
        if not (sys.stdout.encoding or "utf-8").lower().startswith("utf"):
            branch, below = branch.translate(_ASCII_TREE), below.translate(_ASCII_TREE)
        yield row | {"name": indent + branch + row["name"]}
        yield from _descendants(rows, row["pid"], indent + below)


def _print(columns: list[tuple[str, str]], rows: list[Row]) -> None:
    print_table(
        [title for _, title in columns],
        [[str(row[name.lower()]) for name, _ in columns] for row in rows],
        right={index for index, (name, _) in enumerate(columns) if name not in _TEXT_COLUMNS},
    )


def _rows() -> list[Row]:
    rows = []
    for process in control.processes(current.directory()):
        with suppress(psutil.NoSuchProcess):
            info = psutil.Process(process.pid)
            memory, uss = info.memory_info(), 0
            with suppress(psutil.AccessDenied):  # It has made itself undumpable.
                uss = info.memory_full_info().uss
            rows.append(
                process._asdict()
                | {"user": user_name(process.uid), "tid": process.pid, "cmd": info.name()}
                | {"vsz": memory.vms >> 10, "rss": memory.rss >> 10, "uss": uss >> 10}
                | {"threads": info.num_threads(), "s": _STATES.get(info.status(), "S")}
                | {"wchan": 0, "addr": 0}  # What Android's shell user sees, too.
                | _times(info)
            )
    return rows


def _times(info: psutil.Process) -> Row:
    used, started = sum(info.cpu_times()[:2]), info.create_time()
    return {
        "c": int(100 * used / max(time.time() - started, 1)),
        "stime": time.strftime("%H:%M:%S", time.localtime(started)),
        "tty": "?",
        "time": time.strftime("%H:%M:%S", time.gmtime(used)),
    }


def _threads(row: Row) -> Iterator[Row]:
    with suppress(psutil.NoSuchProcess):
        for thread in psutil.Process(row["pid"]).threads():
            with suppress(psutil.NoSuchProcess):
                info = psutil.Process(thread.id)
                state = _STATES.get(info.status(), "S")
                yield row | {"tid": thread.id, "cmd": info.name(), "s": state}


def user_name(uid: int) -> str:
    user, app_id = divmod(uid, Process.PER_USER_RANGE)
    if Process.is_isolated_uid(uid):
        return f"u{user}_i{app_id - Process.FIRST_APP_ZYGOTE_ISOLATED_UID}"
    if Process.is_application_uid(uid):
        return f"u{user}_a{app_id - Process.FIRST_APPLICATION_UID}"
    return _USERS.get(uid, str(uid))


def _columns(text: str) -> list[tuple[str, str]]:
    """`PID,NAME=` as pairs of a column and its title."""
    columns = []
    for word in text.split(","):
        name, equals, title = word.partition("=")
        if name.upper() not in _COLUMNS:
            raise argparse.ArgumentTypeError(f"no column {name!r}: use {', '.join(_COLUMNS)}")
        columns.append((name.upper(), title if equals else name.upper()))
    return columns


def _pids(text: str) -> list[int]:
    if not all(word.isascii() and word.isdigit() for word in text.split(",")):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of pids")
    return [int(word) for word in text.split(",")]
