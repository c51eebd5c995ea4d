"""The wait for one Outcome from system_server, which may die before it answers."""

import queue
from contextlib import suppress

from binderpy.app.interfaces.i_outcome_observer import IOutcomeObserver
from binderpy.app.outcome import Outcome
from binderpy.wire.exceptions import DeadObjectException, NoSuchElementException
from binderpy.wire.ibinder import IBinder


class PendingOutcome(IOutcomeObserver.Stub):
    """Pass this with a request to `manager`, then call `wait`. The first answer counts."""

    def __init__(self, manager: IBinder) -> None:
        super().__init__()
        self._manager = manager
        self._outcomes: queue.SimpleQueue[Outcome] = queue.SimpleQueue()

    def finished(self, outcome: Outcome) -> None:
        self._outcomes.put(outcome)

    def binder_died(self) -> None:
        why = "system_server died (the device was shut down, or is restarting)"
        self.finished(Outcome(error=why))

    def wait(self, what: str, timeout: float | None = None) -> Outcome:
        """Wait for the outcome, for `timeout` real seconds. The manager's death is an error."""
        try:
            self._manager.link_to_death(self)
        except DeadObjectException:
            self.binder_died()
        try:
            return self._outcomes.get(timeout=timeout)
        except queue.Empty:
            raise TimeoutError(f"waited {timeout} s for {what}") from None
        finally:
            with suppress(NoSuchElementException):
                self._manager.unlink_to_death(self)
