"""Reading the log as logcat does: its line formats, its filters, and following it."""

from collections.abc import Generator
from contextlib import closing
from datetime import datetime, tzinfo

from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.records import log
from binderpy.base.safe_text import one_line
from binderpy.device import control

SILENT = log.FATAL + 1
_LEVELS = {letter: level for level, letter in log.LETTERS.items()} | {"S": SILENT}

# What comes before and after each line of a message.
FORMATS = {
    "threadtime": ("{time} {pid:5} {tid:5} {level} {tag:8}: ", ""),
    "brief": ("{level}/{tag:8}({pid:5}): ", ""),
    "time": ("{time} {level}/{tag:8}({pid:5}): ", ""),
    "tag": ("{level}/{tag:8}: ", ""),
    "thread": ("{level}({pid:5}:{tid:5}) ", ""),
    "process": ("{level}({pid:5}) ", "  ({tag})"),
    "raw": ("", ""),
}


def format_lines(
    record: log.LogRecord, style: str = "threadtime", zone: tzinfo | None = None
) -> list[str]:
    fields = {
        "time": datetime.fromtimestamp(record.time, zone).strftime("%m-%d %H:%M:%S.%f")[:-3],
        "pid": record.pid,
        "tid": record.tid,
        "level": log.LETTERS.get(record.priority, "?"),
        "tag": one_line(record.tag),  # Or a tag could pass for a line of another app.
    }
    before, after = (part.format_map(fields) for part in FORMATS[style])
    return [before + line + after for line in record.text.removesuffix("\n").split("\n")]


def lines(directory: DeviceDirectory, with_events: bool = True) -> list[str]:
    """Every line of the log, oldest first."""
    zone = zone_of(directory)
    with closing(log.LogReader(directory)) as reader:
        records = [record for record in reader.read() if with_events or record.buffer != "events"]
    return [line for record in records for line in format_lines(record, zone=zone)]


def zone_of(directory: DeviceDirectory) -> tzinfo | None:
    """The time zone that the device was given; None for the host's."""
    import zoneinfo

    try:
        name = Clock.open(directory).time_zone
        return zoneinfo.ZoneInfo(name) if name else None
    except (DeviceError, ValueError, zoneinfo.ZoneInfoNotFoundError):
        return None


class LogFilter:
    """Rules such as `Echo:D *:S`. The last rule for a tag wins; `*` is every other tag."""

    def __init__(self, expressions: list[str]) -> None:
        self._levels: dict[str, int] = {}
        for expression in expressions:
            for rule in expression.replace(",", " ").split():
                tag, colon, letter = rule.partition(":")
                if not colon or letter == "*":
                    letter = "D" if tag == "*" else "V"
                if not tag or letter[:1].upper() not in _LEVELS:
                    raise DeviceError(
                        f"Invalid filter expression '{expression}'."
                        " A filter is TAG or TAG:LEVEL, with a level of V, D, I, W, E, F or S."
                    )
                self._levels[tag] = _LEVELS[letter[0].upper()]

    def shows(self, record: log.LogRecord) -> bool:
        return record.priority >= self._levels.get(record.tag, self._levels.get("*", 0))


def follow(
    directory: DeviceDirectory, reader: log.LogReader
) -> Generator[list[log.LogRecord], None, None]:
    """Yield the backlog, and then each batch of new messages until the device ends."""
    with control.watching_init(directory) as device_ended:
        yield reader.read()
        while not reader.wait(None, device_ended):
            yield reader.read()
        yield reader.read()
