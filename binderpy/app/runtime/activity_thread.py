"""ActivityThread: an app's main function, and the loop that runs all of its callbacks."""

from __future__ import annotations

import threading
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

from binderpy.app.activity_manager import ActivityManager
from binderpy.app.runtime import runtime_init
from binderpy.app.runtime.application_thread import ApplicationThread
from binderpy.app.runtime.context_impl import ContextImpl
from binderpy.app.runtime.instrumentation import Instrumentation
from binderpy.app.runtime.loaded_apk import LoadedApk
from binderpy.app.runtime.service_host import ServiceHost
from binderpy.base import assertions, current
from binderpy.base.records import events
from binderpy.binder.binder import Binder
from binderpy.content.package_info import ApplicationInfo
from binderpy.ipc.process_state import ProcessState
from binderpy.os.handler import Handler
from binderpy.os.handler_thread import HandlerThread
from binderpy.os.log import Log
from binderpy.os.looper import Looper
from binderpy.wire.exceptions import SecurityException

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.app.application import Application
    from binderpy.app.runtime.activity_host import ActivityHost
    from binderpy.app.runtime.receiver_host import ReceiverHost
    from binderpy.os.message import Message


def main(args: list[str]) -> None:
    """Where the zygote's child begins. It ends only with the process."""
    with events.step("ActivityThread.main"):
        with events.step("prepareMainLooper"):
            Looper.prepare_main_looper()
        thread = ActivityThread(H())
        runtime_init.install(thread.application_thread)
        try:
            thread.attach(start_seq=int(args[0]))
        except SecurityException:  # It was given up while it started; the manager logs that.
            return
        events.mark("Looper.loop")
    try:
        Looper.loop()
    except SystemExit as exit:
        Log.i("AndroidRuntime", f"System.exit called, status: {exit.code or 0}")
        raise
    except BaseException as error:
        runtime_init.crash(error, "main", thread.application_thread)


class H(Handler):
    """Carries the activity manager's requests from binder threads to the main thread."""

    def send(self, what: str, handle: Callable[..., object], *args: Any) -> None:
        self.send_message(self.obtain_message(obj=(what, handle, args)))

    def handle_message(self, msg: Message) -> None:
        what, handle, args = msg.obj
        with events.step(what, **events.place_of(handle)):
            handle(*args)


class ActivityThread:
    """Not a thread, but the state of the main one. There is one in each process."""

    _of_app: ClassVar[ActivityThread | None] = None
    _outside_lock: ClassVar = threading.RLock()

    def __init__(self, handler: H) -> None:
        self.handler = handler
        self.looper = handler.get_looper()
        self.instrumentation = Instrumentation()
        self.application: Application | None = None
        self._packages: dict[str, LoadedApk] = {}
        self._system_context: ContextImpl | None = None

        self.services = ServiceHost(self)
        self.application_thread = ApplicationThread(self)

    @cached_property
    def activities(self) -> ActivityHost:
        from binderpy.app.runtime.activity_host import ActivityHost

        return ActivityHost(self)

    @cached_property
    def receivers(self) -> ReceiverHost:
        from binderpy.app.runtime.receiver_host import ReceiverHost

        return ReceiverHost(self)

    def attach(self, start_seq: int) -> None:
        ActivityThread._of_app = self
        with events.step("attach"):
            ActivityManager.get_service().attach_application(self.application_thread, start_seq)

    def handle_bind_application(self, info: ApplicationInfo) -> None:
        self.application = self.get_package_info(info).make_application(self.instrumentation)

    def get_package_info(self, info: ApplicationInfo) -> LoadedApk:
        if info.package_name not in self._packages:
            self._packages[info.package_name] = LoadedApk(self, info)
        return self._packages[info.package_name]

    @property
    def system_context(self) -> ContextImpl:
        """The Context of the package `android`, which is what an outside process counts as."""
        if self._system_context is None:
            info = ApplicationInfo(package_name="android", uid=current.uid())
            self._system_context = ContextImpl(self, self.get_package_info(info))
        return self._system_context

    @classmethod
    def current(cls) -> ActivityThread:
        return cls._of_app or cls.outside()

    @classmethod
    def outside(cls) -> ActivityThread:
        """For a process that is no app. Its "main" thread is one that lasts until it detaches."""
        state = ProcessState.self()
        with cls._outside_lock:
            if cls not in state.cache:
                manager = ActivityManager.get_service()
                looper_thread = HandlerThread("binderpy-main")
                looper_thread.start()
                state.on_detach(lambda: _end(looper_thread))
                thread = cls(_OutsideH(looper_thread.get_looper()))
                identity = Binder.clear_calling_identity()
                try:
                    manager.attach_outside_process(
                        thread.application_thread, current.process_name()
                    )
                finally:
                    Binder.restore_calling_identity(identity)
                state.cache[cls] = thread
            found: ActivityThread = state.cache[cls]
            return found


class _OutsideH(H):
    """A callback's exception is reported as any thread's is, but ends neither loop nor process."""

    def dispatch_message(self, msg: Message) -> None:
        try:
            super().dispatch_message(msg)
        except BaseException as error:  # pytest.fail raises no Exception.
            assertions.mark_if_failed(error)
            failure = type(error), error, error.__traceback__, threading.current_thread()
            threading.excepthook(threading.ExceptHookArgs(failure))


def _end(looper_thread: HandlerThread) -> None:
    looper_thread.quit()
    if looper_thread is not threading.current_thread():
        looper_thread.join(timeout=1)  # A callback that is stuck must not hold up the detach.
