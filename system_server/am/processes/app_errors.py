"""AppErrors: which processes crash so often that they are marked as bad."""

from typing import NamedTuple

from system_server.am.processes.process_record import ProcessRecord
from system_server.core.host import WARN, Host

MIN_CRASH_INTERVAL = 120.0


class RootCause(NamedTuple):
    """The first exception in a crash's chain of causes, and where it was raised."""

    summary: str
    file: str = "unknown"
    line: int = 0


class AppErrors:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._crash_times: dict[tuple[str, int], float] = {}
        self.bad_processes: set[tuple[str, int]] = set()

    def forgive_process(self, key: tuple[str, int]) -> None:
        self._crash_times.pop(key, None)
        self.bad_processes.discard(key)

    def forgive_uid(self, uid: int) -> None:
        """Clear the app's bad marks, because its code has been replaced or removed."""
        self.bad_processes = {key for key in self.bad_processes if key[1] != uid}

    def reset_crash_times(self, uid: int) -> None:
        self._crash_times = {key: at for key, at in self._crash_times.items() if key[1] != uid}

    def count_crash(self, app: ProcessRecord) -> None:
        """Mark the process as bad if it has also crashed in the last two minutes."""
        now = self._host.now()
        last_crash = self._crash_times.get(app.key)
        self._crash_times[app.key] = now
        if last_crash is not None and now < last_crash + MIN_CRASH_INTERVAL:
            self._host.log(WARN, f"Process {app.process_name} has crashed too many times, killing!")
            self._host.write_event("am_process_crashed_too_much", 0, app.process_name, app.uid)
            if not app.info.persistent:
                self._host.write_event("am_proc_bad", 0, app.uid, app.process_name)
                self.bad_processes.add(app.key)
                del self._crash_times[app.key]
