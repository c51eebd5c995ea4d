"""amctl trace."""

import argparse
import os
import shlex
import shutil
import sys
import time
from collections.abc import Iterable
from contextlib import closing, nullcontext, redirect_stdout, suppress

from binderpy.amctl import main
from binderpy.amctl.session import session
from binderpy.amctl.terminal import SafeStream, paint, still_read
from binderpy.amctl.usage import Parser, UsageError, count, split_at_dashes
from binderpy.base import current
from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.device import control
from binderpy.device.device_clock import DeviceClock
from binderpy.device.tracing import capture as trace_capture
from binderpy.device.tracing import following
from binderpy.trace.selection import Selection
from binderpy.trace.trace import DROPPED, FORMATS, Trace, format_of
from binderpy.trace.views import text
from binderpy.trace.views.outline import Outline, Row

TIMEOUT = 30.0  # Long enough for a hung service's ANR.
RECENT_LINES = 200
_UNTRACEABLE = ("boot", "demo", "trace")


def trace(argv: list[str]) -> int:
    parser = _parser()
    ours, words = split_at_dashes(argv)
    options = parser.parse_args(ours)
    if options.output == "-":
        options.output = None
    form = options.format or format_of(options.output or "")
    _check(parser, options, words, form)
    width = None if options.wide else _terminal_width()
    if options.follow:
        filters = tuple(options.process), tuple(options.interface), tuple(options.method)
        _follow(Selection(*filters, options.all), width)
        return 0

    status = 0
    if options.input:
        found = Trace.load(options.input)
    elif words:
        # The command's own output must not end up inside a page or a JSON file.
        with nullcontext() if options.output or form == "text" else redirect_stdout(sys.stderr):
            found, status = capture(words, options.timeout, options.advance)
        if status == 2:
            return status
    else:
        found = _recent()
        options.last = options.last or (RECENT_LINES if form == "text" else None)
    _warn_of_unknown_processes(found, options.process)
    found = found.filter(
        process=options.process,
        interface=options.interface,
        method=options.method,
        plumbing=options.all,
    )
    found = found.tail(options.last) if options.last else found

    if options.output:
        found.save(options.output, form)
        print(f"amctl: the trace is in {options.output}", file=sys.stderr)
    elif form == "text":
        _print(text.lines(found.layout(), width))
    else:
        SafeStream.over(sys.stdout).use_utf8()
        sys.stdout.write(found.render(form))
    return status


def show(words: list[str], html: str) -> int:
    """Run an amctl command, print its whole effect, and save that as HTML. Returns its status."""
    found, status = capture(words)
    _print(text.lines(found.layout(), _terminal_width() or 120))
    found.save(html, "html")
    return status


def capture(words: list[str], timeout: float = TIMEOUT, advance: float = 0) -> tuple[Trace, int]:
    """The trace of an amctl command, and its exit status."""
    # Changing device or uid means opening the driver anew, which would end the capture.
    own, words = main.take_options(words)
    if not words or words[0] in _UNTRACEABLE:
        raise UsageError("after `--` comes an amctl command, other than boot, demo and trace")
    with session(own.get("--device"), own.get("--as"), warn=False):
        directory, status = current.directory(), 130
        # Moving the clock sets off work that earlier commands caused, and waits for it.
        everything = words[0] == "clock"
        title = f"amctl {shlex.join(words)}"[:500]
        with (
            trace_capture.Capture(directory, title, everything) as running,
            suppress(KeyboardInterrupt),
        ):
            with running.causing():
                status = main.run(words)
            if advance and status != 2:
                with running.reading():
                    DeviceClock(directory).advance(advance)
            running.await_effects(0 if everything else timeout, _say_what_is_awaited)
    return running.trace, status


def _say_what_is_awaited(what: str) -> None:
    print(f"amctl: waiting for {what}; Ctrl-C shows the trace so far", file=sys.stderr)


def _recent() -> Trace:
    directory = current.directory()
    with suppress(FileNotFoundError, NotADirectoryError):
        directory.check()
    found = trace_capture.recent(directory)
    if not control.is_running(directory):
        if not found.events:
            raise control.not_running(directory)
        found.notes.append("The device is not running: this is how its last boot ended.")
    return found


def _follow(selection: Selection, width: int | None) -> None:
    outline, running = Outline(), list[Row]()
    with closing(following.follow(current.directory())) as batches:
        reader, _ = next(batches)
        processes = reader.assembly.processes
        table = text.Table(processes, time.monotonic_ns(), width)
        _print([table.heading()])
        while still_read() and (batch := next(batches, None)):
            _, begun = batch
            if reader.dropped:
                _print([[(DROPPED, "yellow")]])
                reader.dropped = False
            unfinished = reader.assembly.unfinished
            added = (outline.add(event, selection.shows(event, processes)) for event in begun)
            rows = [row for row in added if row]
            _print(line for row in rows for line in table.event(row, live=True))
            over = (row for row in running if row.event.id not in unfinished)
            _print(line for row in over for line in table.ending(row))
            running = [row for row in (*running, *rows) if row.event.id in unfinished]


def _print(lines: Iterable[text.Line]) -> None:
    for line in lines:
        print(*(paint(part, style) if style else part for part, style in line), sep="")
    sys.stdout.flush()


def _terminal_width() -> int | None:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def _warn_of_unknown_processes(found: Trace, processes: list[str | int]) -> None:
    names = [process.name for process in found.processes.values()]
    for wanted in processes:
        if not any(event.involves(wanted) for event in found.recorded):
            hint = "" if wanted in names else did_you_mean(str(wanted), names)
            print(f"amctl: the trace has no event of the process {wanted}.{hint}", file=sys.stderr)


def _check(parser: Parser, options: argparse.Namespace, words: list[str], form: str) -> None:
    if options.stray:
        parser.error(f"a command comes after `--`: amctl trace -- {shlex.join(options.stray)} ...")
    if sum(map(bool, (words, options.follow, options.input))) > 1:
        parser.error("give only one of a command, --follow and --input")
    if options.follow and (form != "text" or options.output or options.last):
        parser.error("--follow prints text, and takes no --format, --output or --last")
    if not words and (options.advance or options.timeout != TIMEOUT):
        parser.error("--advance and --timeout need a command after `--`")
    # Found out now, rather than after the command has had its effect.
    if options.output and not os.path.isdir(os.path.dirname(options.output) or "."):
        raise DeviceError(f"cannot write {options.output}: its folder does not exist")
    if options.output and os.path.isdir(options.output):
        raise DeviceError(f"cannot write {options.output}: it is a folder")


def _parser() -> Parser:
    parser = Parser(
        "trace",
        "Show what happened: the whole effect of the amctl command after `--`, or else the\n"
        "recent past. Arguments and Parcels are recorded only for a command and for --follow.",
        examples="""amctl trace -- startservice com.example.android.apis/.app.RemoteService
        amctl trace -o crash.html -- crash com.example.android.apis
        amctl trace --process system_server --last 20
        amctl trace --follow --interface IApplicationThread""",
    )
    parser.usage = "amctl trace [OPTION...] [-- COMMAND...]"
    add = parser.add_argument
    add("stray", nargs="*", help=argparse.SUPPRESS)
    add("--format", choices=FORMATS, help="default: by the ending of FILE, else text")
    add("-o", "--output", metavar="FILE", help="write it to this file; - is standard output")
    add("-i", "--input", metavar="FILE", help="show a trace that was saved as json")
    add("-f", "--follow", action="store_true", help="print events as they happen")
    for name, metavar, kind, meaning in (
        ("--process", "NAME|PID", _process, "only what this process does or is sent"),
        ("--interface", "IFoo", str, "only calls of this interface"),
        ("--method", "NAME", str, "only calls and steps of this name"),
    ):
        add(name, action="append", default=[], metavar=metavar, type=kind, help=meaning)
    add("-a", "--all", action="store_true", help="also plumbing: reference counts and look-ups")
    add("--last", type=count, metavar="N", help=f"only the last N (recent text: {RECENT_LINES})")
    add("-w", "--wide", action="store_true", help="do not cut lines to the terminal's width")
    add(
        "--advance",
        type=_seconds,
        default=0,
        metavar="SECONDS",
        help="after the command, move the device clock: shows a restart or an ANR at once",
    )
    add(
        "--timeout",
        type=_seconds,
        default=TIMEOUT,
        metavar="SECONDS",
        help="how long to wait for the command's effects to end (default: %(default)g)",
    )
    return parser


def _process(word: str) -> str | int:
    return int(word) if word.isascii() and word.isdigit() else word


def _seconds(word: str) -> float:
    with suppress(ValueError):
        if 0 <= float(word) <= 1e9:
            return float(word)
    raise argparse.ArgumentTypeError(f"{word!r} is not a number of seconds, 0 or more")
