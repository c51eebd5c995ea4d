"""amctl logcat."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice

from binderpy.amctl.terminal import paint, still_read
from binderpy.amctl.usage import Parser, count
from binderpy.base import current
from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import log
from binderpy.device.logcat import FORMATS, LogFilter, follow, format_lines, zone_of

_BUFFERS = ("main", "system", "crash", "events")
_BUFFER_SETS = {"all": _BUFFERS, "default": _BUFFERS[:3]}
_COLOURS = {log.VERBOSE: "dim", log.DEBUG: "blue", log.INFO: "green", log.WARN: "yellow"}


def logcat(argv: list[str]) -> None:
    options = _parser().parse_intermixed_args(argv)
    rules = LogFilter(["*:S", *options.filters] if options.silent else options.filters)
    directory = current.directory()
    with closing(log.LogReader(directory)) as reader, closing(follow(directory, reader)) as batches:
        backlog = next(batches)  # This is also where a device that is not running is reported.
        if options.clear:
            return log.clear(directory)
        if reader.dropped:
            print("amctl: the log is full; its oldest messages are gone", file=sys.stderr)
        buffers = set(options.buffers or _BUFFER_SETS["default"])

        def chosen(batch: list[log.LogRecord]) -> list[log.LogRecord]:
            return [r for r in batch if r.buffer in buffers and options.pid in (None, r.pid)]

        def records() -> Iterator[log.LogRecord]:
            yield from chosen(backlog)[-(options.last or options.since or 0) :]
            if options.dump or options.last:
                return
            while still_read() and (batch := next(batches, None)) is not None:
                yield from chosen(batch)

        shown = (
            record
            for record in (_with_dividers(records()) if len(buffers) > 1 else records())
            if rules.shows(record) and options.regex.search(record.text)
        )
        print_records(islice(shown, options.max_count), directory, options.format)
    return None


def print_records(
    records: Iterable[log.LogRecord], directory: DeviceDirectory, style: str = "threadtime"
) -> None:
    zone = zone_of(directory)
    for record in records:
        for line in format_lines(record, style, zone):
            print(paint(line, _COLOURS.get(record.priority, "red")))


def _with_dividers(records: Iterable[log.LogRecord]) -> Iterator[log.LogRecord]:
    begun = set()
    for record in records:
        if record.buffer not in begun:
            begun.add(record.buffer)
            print(f"--------- beginning of {record.buffer}")
        yield record


def _parser() -> Parser:
    parser = Parser(
        "logcat",
        "Print the device's log, then follow it until Ctrl-C or the device's end.",
        examples="""amctl logcat -d
        amctl logcat -s ActivityManager AndroidRuntime:E
        amctl logcat -v brief -t 20 '*:W'""",
    )
    add = parser.add_argument
    add("filters", nargs="*", metavar="TAG[:LEVEL]", help="levels: V D I W E F S; * is any tag")
    add("-d", dest="dump", action="store_true", help="print the log and exit")
    add("-t", dest="last", type=count, metavar="N", help="print the last N messages and exit")
    add("-T", dest="since", type=count, metavar="N", help="start with the last N, and follow")
    add("-c", "--clear", action="store_true", help="clear the log and exit")
    add("-s", dest="silent", action="store_true", help="show only the tags that are named")
    add("-v", "--format", choices=FORMATS, default="threadtime")
    add(
        "-b",
        "--buffer",
        dest="buffers",
        action="extend",
        type=_buffers,
        metavar="BUFFER",
        help="main, system, crash (the default three), events or all",
    )
    add("--pid", type=int, help="only this process")
    add("-e", "--regex", type=_regex, default="", help="only messages that match")
    add("-m", "--max-count", type=count, metavar="N", help="exit after N messages")
    return parser


def _buffers(text: str) -> list[str]:
    names = [name for word in text.split(",") for name in _BUFFER_SETS.get(word, [word])]
    if not set(names) <= set(_BUFFERS):
        raise argparse.ArgumentTypeError(f"unknown buffer in {text!r}: use {', '.join(_BUFFERS)}")
    return names


def _regex(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"bad regular expression: {error}") from None
