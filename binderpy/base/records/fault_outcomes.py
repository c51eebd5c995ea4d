"""How each fault ended. The driver writes it down, since its own table goes with a restart."""

from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import journal

_JOURNAL = "fault-outcomes"
_FILE_BYTES = 1 << 20  # Many times what the faults that a device can hold at once need.


def write(directory: DeviceDirectory, token: str, fired: bool) -> None:
    journal.append(directory.run_path(_JOURNAL), (token, fired), _FILE_BYTES)


class FaultOutcomes:
    def __init__(self, directory: DeviceDirectory) -> None:
        self._journal = journal.KeptRecords(directory.run_path(_JOURNAL))
        self.follow, self.close = self._journal.follow, self._journal.close
        self._fired: dict[str, bool] = {}

    def of(self, token: str) -> bool | None:
        """True if the fault fired, False if it was withdrawn first, and None if neither."""
        self._fired.update(self._journal.read(len(self._fired)))  # A fault has one outcome.
        return self._fired.get(token)
