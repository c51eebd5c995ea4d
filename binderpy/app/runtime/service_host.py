"""The part of ActivityThread that runs services. Every `handle_` method is on the main thread."""

from __future__ import annotations

import io
import queue
from typing import TYPE_CHECKING, NamedTuple

from binderpy.app.activity_manager import ActivityManager
from binderpy.app.interfaces.i_activity_manager import IActivityManager
from binderpy.app.runtime.context_impl import ContextImpl
from binderpy.app.runtime.stand_ins import StandInService
from binderpy.app.service import Service
from binderpy.base.records import events
from binderpy.os.log import Log
from binderpy.wire.ibinder import IBinder

if TYPE_CHECKING:
    from binderpy.app.runtime.activity_thread import ActivityThread
    from binderpy.content.intent import Intent
    from binderpy.content.package_info import ServiceInfo

DUMP_TIMEOUT = 5.0  # Real seconds.


class _Running(NamedTuple):
    service: Service
    name: str
    context: ContextImpl


class ServiceHost:
    def __init__(self, thread: ActivityThread) -> None:
        self._thread = thread
        self._call = thread.instrumentation.call
        self._unable_to = thread.instrumentation.unable_to
        self._running: dict[IBinder, _Running] = {}  # By token.

    def handle_create_service(self, token: IBinder, info: ServiceInfo) -> None:
        with events.step("handleCreateService"), self._unable_to("create service", info.name):
            apk = self._thread.get_package_info(info.application_info)
            service = apk.load_class(info.name, Service, StandInService)()
            application = apk.make_application(self._thread.instrumentation)

            context = ContextImpl(self._thread, apk)
            context.outer_context = service
            with events.step("attach", component=type(service).__name__):
                service._attach(context, token, application)
            self._call(service, "onCreate")
            self._running[token] = _Running(service, info.name, context)
        _done_executing(token)

    def handle_service_args(
        self, token: IBinder, task_removed: bool, start_id: int, flags: int, intent: Intent | None
    ) -> None:
        service, name, _ = self._running[token]
        with self._unable_to("start service", f"{name} with {intent}"):
            if task_removed:
                self._call(service, "onTaskRemoved", intent)
                result = Service.START_TASK_REMOVED_COMPLETE
            else:
                result = self._call(
                    service, "onStartCommand", intent, flags, start_id, start_id=start_id
                )
            if not isinstance(result, int):
                raise TypeError(
                    f"on_start_command returned {result!r}; return Service.START_STICKY, "
                    "START_NOT_STICKY or START_REDELIVER_INTENT"
                )
            _done_executing(token, IActivityManager.SERVICE_DONE_EXECUTING_START, start_id, result)

    def handle_bind_service(self, token: IBinder, intent: Intent, rebind: bool) -> None:
        service, name, _ = self._running[token]
        with self._unable_to("bind to service", f"{name} with {intent}"):
            if rebind:
                self._call(service, "onRebind", intent)
                _done_executing(token)
                return
            key = intent.clone_filter()  # The app may change the intent that it is given.
            binder = self._call(service, "onBind", intent)
            if not (binder is None or isinstance(binder, IBinder)):
                raise TypeError(
                    f"on_bind returned {binder!r}; return a Stub or Binder object, "
                    "a Messenger's get_binder(), or None"
                )
            ActivityManager.get_service().publish_service(token, key, binder)

    def handle_unbind_service(self, token: IBinder, intent: Intent) -> None:
        service, name, _ = self._running[token]
        with self._unable_to("unbind to service", f"{name} with {intent}"):
            key = intent.clone_filter()
            if self._call(service, "onUnbind", intent):
                ActivityManager.get_service().unbind_finished(token, key)
            else:
                _done_executing(token)

    def handle_stop_service(self, token: IBinder) -> None:
        service, name, context = self._running.pop(token)
        with self._unable_to("stop service", name):
            self._call(service, "onDestroy")
            service._detach()
            context.schedule_final_cleanup(name, "Service")
        _done_executing(token, IActivityManager.SERVICE_DONE_EXECUTING_STOP)

    def dump_service(self, token: IBinder, args: list[str]) -> str:
        """Called on a binder thread. The service writes its dump on the main thread."""
        answer: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._thread.handler.send("DUMP_SERVICE", lambda: answer.put(self._dump(token, args)))
        try:
            return answer.get(timeout=DUMP_TIMEOUT)
        except queue.Empty:
            return f"Failure while dumping the service: no answer in {DUMP_TIMEOUT:g} s\n"

    def _dump(self, token: IBinder, args: list[str]) -> str:
        writer = io.StringIO()
        try:
            if running := self._running.get(token):
                running.service.dump(None, writer, args)
        except Exception as error:  # Looking at an app is no reason for it to crash.
            writer.write(Log.get_stack_trace_string(error))
        return writer.getvalue()


def _done_executing(
    token: IBinder,
    kind: int = IActivityManager.SERVICE_DONE_EXECUTING_ANON,
    start_id: int = 0,
    result: int = 0,
) -> None:
    ActivityManager.get_service().service_done_executing(token, kind, start_id, result)
