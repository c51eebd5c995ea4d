"""AppCalls: how a Binder call enters the activity manager, which also needs its process."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from binderpy.app.interfaces.i_application_thread import IApplicationThread
from binderpy.wire.exceptions import SecurityException
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.caller import Caller, verified
from system_server.core.calls import Calls


@dataclass
class AppCaller(Caller):
    """A caller of the activity manager, with its process's record."""

    app: ProcessRecord | None = None  # None if the call brought no IApplicationThread, as amctl's.


class AppCalls:
    def __init__(
        self, calls: Calls, processes: ProcessList, await_kill: Callable[[int], None]
    ) -> None:
        self._calls = calls
        self._processes = processes
        self._await_kill = await_kill
        self.requiring = calls.requiring

    @contextmanager
    def serving(
        self, thread: IApplicationThread | None = None, package: str = "android"
    ) -> Iterator[AppCaller]:
        """Do as `Calls.serving` does, and find the process that `thread` belongs to."""
        with self._calls.serving() as who:
            app = None if thread is None else self._processes.by_thread.get(thread.as_binder())
            if thread is None or app is not None:
                own = verified(self._calls.packages, Caller(who.pid, who.uid, package))
                yield AppCaller(own.pid, own.uid, own.package, app)
                return
        # If we are killing the caller, it must die of the signal, and not crash on this exception.
        self._await_kill(who.pid)
        raise SecurityException(f"Unable to find app for caller (pid={who.pid})")

    @contextmanager
    def serving_app(
        self, thread: IApplicationThread, package: str = "android"
    ) -> Iterator[ProcessRecord]:
        """Do as `serving` does, for a call that always brings its thread. Yields the process."""
        with self.serving(thread, package) as who:
            assert who.app is not None
            yield who.app
