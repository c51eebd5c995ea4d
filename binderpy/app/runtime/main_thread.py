"""The thread that runs a process's callbacks: an app's main thread, or one that plays its part."""

import threading

from binderpy.app.activity_manager import ActivityManager
from binderpy.binder import failed_assertions
from binderpy.ipc.process_state import ProcessState
from binderpy.os.handler import Handler
from binderpy.os.handler_thread import HandlerThread
from binderpy.os.looper import Looper
from binderpy.os.message import Message
from binderpy.wire.exceptions import DeadObjectException
from binderpy.wire.ibinder import IBinder

RESTARTED = "the activity manager has died (the device was shut down, or has restarted)"

_app_handler: Handler | None = None
_lock = threading.RLock()


class OutsideHandler(Handler):
    """A Handler in a process that is no app. An exception is reported, and the loop goes on."""

    def dispatch_message(self, msg: Message) -> None:
        try:
            super().dispatch_message(msg)
        except BaseException as error:  # pytest.fail raises no Exception.
            failed_assertions.mark_if_failed(error)
            failure = type(error), error, error.__traceback__, threading.current_thread()
            threading.excepthook(threading.ExceptHookArgs(failure))


def set_app_handler(handler: Handler) -> None:
    global _app_handler
    _app_handler = handler


def handler() -> Handler:
    """Get a Handler that posts to this process's main thread."""
    if _app_handler is not None:
        return _app_handler
    state = ProcessState.self()
    return OutsideHandler(outside_looper(state, ActivityManager.get_service().as_binder()))


def outside_looper(state: ProcessState, manager: IBinder) -> Looper | None:
    """Get the Looper of a process that is no app. It lasts until a detach, or a new manager."""
    with _lock:
        threads = state.singleton(_looper_threads)
        if manager not in threads:
            while threads:
                threads.popitem()[1].quit_safely()
            if state.ended:  # So the manager may belong to a later boot than `state` does.
                raise DeadObjectException(RESTARTED)
            thread = HandlerThread("binderpy-main")
            thread.start()
            state.on_detach(lambda: _quit_and_join(thread))
            threads[manager] = thread
        return threads[manager].get_looper()


def _looper_threads(state: ProcessState) -> dict[IBinder, HandlerThread]:
    """Make the table that holds an outside process's thread, by its manager's binder."""
    return {}


def _quit_and_join(looper_thread: HandlerThread) -> None:
    looper_thread.quit()
    if looper_thread is not threading.current_thread():
        looper_thread.join(timeout=1)  # A callback that is stuck must not hold up the detach.
