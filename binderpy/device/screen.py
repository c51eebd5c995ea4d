"""What a user would do on a screen: tap, go back, go home, and swipe a task away.

Each returns once every activity has come to rest. A `timeout` is in real seconds.
"""

from binderpy.app.activity_task_manager import get_service
from binderpy.app.outcome import Outcome
from binderpy.base import current, idle
from binderpy.base.clock import Clock
from binderpy.base.errors import DeviceError
from binderpy.device.pending_outcome import PendingOutcome


def new_observer() -> PendingOutcome:
    return PendingOutcome(get_service().as_binder())


def wait_for_success(pending: PendingOutcome, what: str, timeout: float | None = None) -> Outcome:
    outcome = pending.wait(what, timeout)
    if outcome.error is not None:
        raise DeviceError(f"{outcome.error}\n`amctl logcat -d` has the rest.")
    return outcome


def tap(name: str, timeout: float | None = None) -> None:
    outcome = _inject(name, f"the tap on {name}", timeout)
    if outcome.activity is None:
        raise DeviceError("no activity is in front: start one first, as with `amctl start`")
    if not outcome.handled:
        hint = f". Did you mean {outcome.similar_button!r}?" if outcome.similar_button else ""
        raise DeviceError(f"{outcome.activity} has no button called {name!r}{hint}")


def back(timeout: float | None = None) -> None:
    """Press the back key. On the home screen this does nothing."""
    _inject(None, "the back key", timeout)


def home(timeout: float | None = None) -> None:
    get_service().go_home()
    wait_for_rest(timeout)


def remove_task(task: int | str, timeout: float | None = None) -> None:
    """Remove the task with this id, or every task of this package."""
    service = get_service()
    ids = service.get_task_ids(task) if isinstance(task, str) else [task]
    removed = [each for each in ids if each in range(2**31) and service.remove_task(each)]
    if not removed:
        raise DeviceError(
            f"there is no task {task}: `amctl dumpsys activity activities` lists them"
        )
    wait_for_rest(timeout)
    # The process is killed after on_task_removed. Wait, or the next component would die with it.
    idle.wait_until_idle(Clock.open(current.directory()))


def wait_for_rest(timeout: float | None = None) -> None:
    at_rest = new_observer()
    get_service().notify_at_rest(at_rest)
    wait_for_success(at_rest, "the activities to come to rest", timeout)


def _inject(button: str | None, what: str, timeout: float | None) -> Outcome:
    handled = new_observer()
    get_service().inject_input_event(button, handled)
    outcome = wait_for_success(handled, what, timeout)
    wait_for_rest(timeout)
    return outcome
