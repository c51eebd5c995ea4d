"""AppCaller: a Caller, with the process that it calls from."""

from system_server.am.processes.process_record import ProcessRecord
from system_server.core.caller import Caller


class AppCaller(Caller):
    def __init__(self, pid: int, uid: int, package: str, app: ProcessRecord | None = None) -> None:
        super().__init__(pid, uid, package)
        self.app = app  # None if the call brought no IApplicationThread, as amctl's calls do.
