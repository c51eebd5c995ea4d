"""The order in which messages passed the scheduler. It outlives a restart and a shutdown."""

from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import journal

_JOURNAL = "message-order"
_FILE_BYTES = 16 << 20  # More than the messages that one run can name.


def write(directory: DeviceDirectory, message: str, is_held: bool) -> None:
    journal.append(directory.run_path(_JOURNAL), (message, is_held), _FILE_BYTES)


def follow(directory: DeviceDirectory) -> journal.KeptRecords:
    """Begin a new order. The caller closes the result, and can still read it afterwards."""
    journal.remove(directory.run_path(_JOURNAL))
    records = journal.KeptRecords(directory.run_path(_JOURNAL))
    records.follow()
    return records
