"""How the managers of activities, services and broadcasts hear of what processes do."""

from collections.abc import Iterable

from system_server.am.processes.priority import Priority
from system_server.am.processes.process_record import ProcessRecord


class ComponentManager:
    """Hooks that ProcessList calls under the lock, in the order that `Managers` lists."""

    def process_attached_locked(self, app: ProcessRecord) -> None:
        """The process has been sent bindApplication. `attach.py` sends its components next."""

    def process_start_failed_locked(self, app: ProcessRecord) -> None:
        """The fork failed, or the process never attached. `process_died_locked` follows."""

    def process_crashed_locked(self, app: ProcessRecord) -> None:
        """The process has reported an uncaught exception, and is about to die."""

    def process_not_responding_locked(self, app: ProcessRecord, reason: str) -> None:
        """An ANR has been logged. The process is killed next, unless the user can see it."""

    def process_died_locked(self, app: ProcessRecord) -> None:
        """Called once for each record, whatever ended it."""

    def uid_idle_locked(self, uid: int) -> None:
        """An app under background limits has been in the background for too long."""

    def force_stop_package_locked(self, package: str) -> None:
        """Forget the package's components, with no callbacks. Its processes are killed next."""

    def priorities_changed_locked(self) -> None:
        """Called at the end of every event, since any of them may have changed a priority."""

    def priorities_locked(self, app: ProcessRecord) -> Iterable[Priority]:
        """Return the priorities that this manager's components give the process now.

        Whatever changes the answer must call `ProcessList.enqueue_oom_adj_target`.
        """
        return ()

    def activity_hosts_locked(self) -> Iterable[ProcessRecord]:
        """Return the processes in which this manager has activities."""
        return ()

    def provider_hosts_locked(self, client: ProcessRecord) -> Iterable[ProcessRecord]:
        """Return the processes whose providers this client uses."""
        return ()
