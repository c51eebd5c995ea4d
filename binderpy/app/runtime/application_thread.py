"""ApplicationThread: the Binder through which the activity manager drives a process."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.app.interfaces.i_application_thread import IApplicationThread
from binderpy.app.runtime import runtime_init

if TYPE_CHECKING:
    from binderpy.app.result_info import ResultInfo
    from binderpy.app.runtime.activity_thread import ActivityThread
    from binderpy.content.intent import Intent
    from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
    from binderpy.content.package_info import ActivityInfo, ApplicationInfo, ServiceInfo
    from binderpy.os.bundle import Bundle
    from binderpy.wire.ibinder import IBinder


class ApplicationThread(IApplicationThread.Stub):
    """Runs on binder threads, so it only passes each request to the main thread's handler H."""

    def __init__(self, thread: ActivityThread) -> None:
        super().__init__()
        self._thread = thread
        self._send = thread.handler.send
        self._services = thread.services

    def bind_application(self, process_name: str, info: ApplicationInfo) -> None:
        self._send("BIND_APPLICATION", self._thread.handle_bind_application, info)

    def schedule_crash(self, msg: str, exception_name: str) -> None:
        self._send("SCHEDULE_CRASH", runtime_init.throw_remote_crash, msg, exception_name)

    def schedule_create_service(self, token: IBinder, info: ServiceInfo) -> None:
        self._send("CREATE_SERVICE", self._services.handle_create_service, token, info)

    def schedule_service_args(
        self, token: IBinder, task_removed: bool, start_id: int, flags: int, args: Intent | None
    ) -> None:
        handle = self._services.handle_service_args
        self._send("SERVICE_ARGS", handle, token, task_removed, start_id, flags, args)

    def schedule_bind_service(self, token: IBinder, intent: Intent, rebind: bool) -> None:
        self._send("BIND_SERVICE", self._services.handle_bind_service, token, intent, rebind)

    def schedule_unbind_service(self, token: IBinder, intent: Intent) -> None:
        self._send("UNBIND_SERVICE", self._services.handle_unbind_service, token, intent)

    def schedule_stop_service(self, token: IBinder) -> None:
        self._send("STOP_SERVICE", self._services.handle_stop_service, token)

    def schedule_launch_activity(
        self,
        token: IBinder,
        intent: Intent,
        info: ActivityInfo,
        state: Bundle | None,
        results: list[ResultInfo],
        new_intents: list[Intent],
    ) -> None:
        handle = self._thread.activities.handle_launch_activity
        self._send("LAUNCH_ACTIVITY", handle, token, intent, info, state, results, new_intents)

    def schedule_start_activity(self, token: IBinder) -> None:
        self._send("START_ACTIVITY", self._thread.activities.handle_start_activity, token)

    def schedule_resume_activity(
        self, token: IBinder, results: list[ResultInfo], new_intents: list[Intent]
    ) -> None:
        handle = self._thread.activities.handle_resume_activity
        self._send("RESUME_ACTIVITY", handle, token, results, new_intents)

    def schedule_pause_activity(self, token: IBinder, finished: bool) -> None:
        self._send("PAUSE_ACTIVITY", self._thread.activities.handle_pause_activity, token, finished)

    def schedule_stop_activity(self, token: IBinder) -> None:
        self._send("STOP_ACTIVITY", self._thread.activities.handle_stop_activity, token)

    def schedule_destroy_activity(self, token: IBinder) -> None:
        self._send("DESTROY_ACTIVITY", self._thread.activities.handle_destroy_activity, token)

    def dispatch_input_event(self, token: IBinder, event_id: int, button: str | None) -> None:
        handle = self._thread.activities.handle_input_event
        self._send("DISPATCH_INPUT_EVENT", handle, token, event_id, button)

    def schedule_receiver(
        self,
        intent: Intent,
        info: ActivityInfo,
        result_code: int,
        data: str | None,
        extras: Bundle | None,
        ordered: bool,
        delivery_id: int,
    ) -> None:
        receivers = self._thread.receivers
        result = receivers.pending_result(result_code, data, extras, ordered, False, delivery_id)
        self._send("RECEIVER", receivers.handle_receiver, intent, info, result)

    def schedule_registered_receiver(
        self,
        receiver: IIntentReceiver,
        intent: Intent,
        result_code: int,
        data: str | None,
        extras: Bundle | None,
        ordered: bool,
        sticky: bool,
        delivery_id: int,
    ) -> None:
        receivers = self._thread.receivers
        result = receivers.pending_result(result_code, data, extras, ordered, sticky, delivery_id)
        receivers.post_to_registered_receiver(receiver, intent, result)

    def dump_service(self, token: IBinder, args: list[str]) -> str:
        return self._services.dump_service(token, args)
