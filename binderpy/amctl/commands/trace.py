"""amctl trace."""

import argparse
import os
import shlex
import shutil
import sys
import time
from collections.abc import Iterable
from contextlib import closing, nullcontext, redirect_stdout, suppress

from binderpy.amctl.commands import traced_command
from binderpy.amctl.commands.clock import duration
from binderpy.amctl.terminal import SafeStream, paint, still_read
from binderpy.amctl.usage import Parser, count, split_at_dashes
from binderpy.base import current
from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.base.uids import parse_id
from binderpy.device import control
from binderpy.device.tracing import capture as trace_capture
from binderpy.device.tracing import following
from binderpy.trace.event import short_name
from binderpy.trace.selection import Selection
from binderpy.trace.trace import DROPPED, FORMATS, Trace, format_of
from binderpy.trace.views import text
from binderpy.trace.views.outline import Outline, Row

RECENT_LINES = 200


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
        _follow(Selection(*filters, options.all, options.layers), width, options.include)
        return 0

    status = 0
    if options.input:
        found = Trace.load(options.input)
        if options.include:
            trace_capture.decode_calls(found, [], options.include)
    elif words:
        asked = traced_command.Options(
            options.timeout, options.advance, options.layers, options.include
        )
        # The command's own output must not end up inside a page or a JSON file.
        with nullcontext() if options.output or form == "text" else redirect_stdout(sys.stderr):
            found, status = traced_command.run(words, asked)
        if status and not found.recorded:
            return status
    else:
        found = _recent()
        options.last = options.last or (RECENT_LINES if form == "text" else None)
    _check_processes(found, options.process)
    found = found.filter(
        process=options.process,
        interface=options.interface,
        method=options.method,
        plumbing=options.all,
        layers=options.layers,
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
    found, status = traced_command.run(words, traced_command.Options())
    _print(text.lines(found.layout(), _terminal_width() or 120))
    found.save(html, "html")
    return status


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


def _follow(selection: Selection, width: int | None, include: list[str]) -> None:
    outline, running = Outline(), list[Row]()
    with closing(following.follow(current.directory(), selection.layers, include)) as batches:
        reader, _ = next(batches)
        processes = reader.assembly.processes
        table = text.Table(
            processes, time.monotonic_ns(), width, number_width=6 if selection.layers else 3
        )
        filters = selection.describe()
        _print([[*table.heading(), (f"  (filtered by {filters})" if filters else "", "yellow")]])
        while still_read() and (batch := next(batches, None)):
            _, begun = batch
            if reader.dropped:
                _print([[(DROPPED, "yellow")]])
                reader.dropped = False
            unfinished = reader.assembly.unfinished
            rows = []
            for event in begun:
                counted = selection.counts(event, processes)
                counted = counted or selection.names_plumbing(event, processes)
                if event.is_clock_jump:
                    _print([table.jump(event.details["seconds"])])
                elif row := outline.add(event, counted, selection.matches(event)):
                    rows.append(row)
                    _print(table.event(row, live=True))
            over = (row for row in running if row.event.id not in unfinished)
            _print(line for row in over for line in table.ending(row))
            running = [row for row in (*running, *rows) if row.event.id in unfinished]


def _print(lines: Iterable[text.Line]) -> None:
    for line in lines:
        print(*(paint(part, style) if style else part for part, style in line), sep="")
    sys.stdout.flush()


def _terminal_width() -> int | None:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def _check_processes(found: Trace, wanted: list[str | int]) -> None:
    names = {
        name for each in found.processes.values() for name in (each.name, short_name(each.name))
    }
    for process in wanted:
        if process not in names and process not in found.processes:
            pids = {event.pid for event in found.recorded}
            shown = sorted({short_name(found.processes[pid].name) for pid in pids})
            hint = did_you_mean(str(process), names) or f" It has {', '.join(shown) or 'none'}."
            raise DeviceError(f"the trace has no process {process}.{hint}")


def _check(parser: Parser, options: argparse.Namespace, words: list[str], form: str) -> None:
    if options.stray:
        parser.error(f"a command comes after `--`: amctl trace -- {shlex.join(options.stray)} ...")
    if sum(map(bool, (words, options.follow, options.input))) > 1:
        parser.error("give only one of a command, --follow and --input")
    if options.follow and (form != "text" or options.output or options.last):
        parser.error("--follow prints text, and takes no --format, --output or --last")
    if not words and (options.advance or options.timeout != traced_command.TIMEOUT):
        parser.error("--advance and --timeout need a command after `--`")
    if (options.layers or options.include) and not (words or options.follow or options.input):
        parser.error("--layers and -I need a command after `--`, --follow or --input")
    for folder in options.include:
        if not os.path.isdir(folder):
            raise DeviceError(f"-I takes a folder of AIDL files, and {folder} is no folder")
    # The output is checked now, before the command has had its effect.
    if options.output and not os.path.isdir(os.path.dirname(options.output) or "."):
        raise DeviceError(f"cannot write {options.output}: its folder does not exist")
    if options.output and os.path.isdir(options.output):
        raise DeviceError(f"cannot write {options.output}: it is a folder")


def _parser() -> Parser:
    parser = Parser(
        "trace",
        "Show what happened: the whole effect of the amctl command or the program after `--`, or\n"
        "else the recent past. Parcels and layers are recorded only after `--` and for --follow.",
        examples="""amctl trace -- startservice com.example.android.apis/.app.RemoteService
        amctl trace --layers -- service call hello printHello
        amctl trace -I aidl -- python3 client.py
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
    add("--layers", action="store_true", help="open each call, from the proxy to the method")
    add(
        "-I",
        "--include",
        action="append",
        default=[],
        metavar="ROOT",
        help="decode Parcels with the AIDL files under this folder too",
    )
    add("--last", type=count, metavar="N", help=f"only the last N (recent text: {RECENT_LINES})")
    add("-w", "--wide", action="store_true", help="do not cut lines to the terminal's width")
    add(
        "--advance",
        type=duration,
        default=0,
        metavar="DURATION",
        help="after the command, move the device clock (21, 1m): shows a restart or an ANR at once",
    )
    add(
        "--timeout",
        type=_seconds,
        default=traced_command.TIMEOUT,
        metavar="SECONDS",
        help="how long to wait for the command's effects to end (default: %(default)g)",
    )
    return parser


def _process(word: str) -> str | int:
    return word if (pid := parse_id(word)) is None else pid


def _seconds(word: str) -> float:
    with suppress(ValueError):
        if 0 <= float(word) <= 1e9:
            return float(word)
    raise argparse.ArgumentTypeError(f"{word!r} is not a number of seconds, 0 or more")
