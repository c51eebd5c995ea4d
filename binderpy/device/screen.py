"""What a user does with a screen that is not there: tap, go back, go home, swipe a task away.

Each returns once every activity has come to rest. A `timeout` is in real seconds.
"""

from __future__ import annotations

import queue
from typing import TYPE_CHECKING, Any

from binderpy.app.activity_task_manager import get_service
from binderpy.base import current, idle
from binderpy.base.clock import Clock
from binderpy.base.errors import DeviceError
from binderpy.os.interfaces.i_remote_callback import IRemoteCallback

if TYPE_CHECKING:
    from binderpy.os.bundle import Bundle
    from binderpy.wire.ibinder import IBinder


class Answer:
    """One answer from system_server, which may die before it gives it."""

    def __init__(self) -> None:
        super().__init__()
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def give(self, answer: object) -> None:
        self._answers.put(answer)

    def binder_died(self) -> None:
        self._answers.put(None)

    def wait(self, service: IBinder, what: str, timeout: float | None = None) -> Any:
        service.link_to_death(self)
        try:
            answer = self._answers.get(timeout=timeout)
        except queue.Empty:
            raise TimeoutError(f"waited {timeout} s for {what}") from None
        finally:
            service.unlink_to_death(self)
        if answer is None:
            raise DeviceError(f"system_server died while this waited for {what}")
        return answer


class Outcome(Answer, IRemoteCallback.Stub):
    def send_result(self, data: Bundle) -> None:
        self.give(dict(data.items()))

    def get(self, what: str, timeout: float | None = None) -> dict[str, Any]:
        outcome: dict[str, Any] = self.wait(get_service().as_binder(), what, timeout)
        if "error" in outcome:
            raise DeviceError(f"{outcome['error']}\n`amctl logcat -d` has the rest.")
        return outcome


def tap(name: str, timeout: float | None = None) -> None:
    outcome = _inject(name, f"the tap on {name}", timeout)
    if "activity" not in outcome:
        raise DeviceError("no activity is in front: start one first, as with `amctl start`")
    if not outcome["handled"]:
        raise DeviceError(f"{outcome['activity']} has no button called {name!r}")


def back(timeout: float | None = None) -> None:
    """On the home screen this does nothing."""
    _inject(None, "the back key", timeout)


def home(timeout: float | None = None) -> None:
    get_service().go_home()
    wait_for_rest(timeout)


def remove_task(task: int | str, timeout: float | None = None) -> None:
    """The task with this id, or every task of this package."""
    service = get_service()
    ids = service.get_task_ids(task) if isinstance(task, str) else [task]
    removed = [each for each in ids if each in range(2**31) and service.remove_task(each)]
    if not removed:
        raise DeviceError(
            f"there is no task {task}: `amctl dumpsys activity activities` lists them"
        )
    wait_for_rest(timeout)
    # A process is killed after its on_task_removed, and so would be whatever started in it next.
    idle.wait_until_idle(Clock.open(current.directory()))


def wait_for_rest(timeout: float | None = None) -> None:
    at_rest = Outcome()
    get_service().notify_at_rest(at_rest)
    at_rest.get("the activities to come to rest", timeout)


def _inject(button: str | None, what: str, timeout: float | None) -> dict[str, Any]:
    handled = Outcome()
    get_service().inject_input_event(button, handled)
    outcome = handled.get(what, timeout)
    wait_for_rest(timeout)
    return outcome
