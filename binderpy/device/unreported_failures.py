"""What a timeout's message says of the crashes, ANRs and lost exceptions before it."""

from contextlib import closing, suppress

from binderpy.base.directory import DeviceDirectory
from binderpy.base.records.unreported_failures import FailureReader
from binderpy.base.safe_text import one_line

_MAX_SHOWN = 3


def for_a_timeout(directory: DeviceDirectory) -> str:
    """Lines to add to a timeout's message, since a crash is often its cause."""
    with closing(FailureReader(directory)) as reader, suppress(OSError):  # The device may be gone.
        reader.follow()
    return "".join(f"\nBefore that: {one_line(text)}" for _, text in reader.read()[-_MAX_SHOWN:])
