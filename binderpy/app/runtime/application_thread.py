"""ApplicationThread: the Binder through which the activity manager drives a process.

Its methods run on binder threads, so each only sends a message to the main thread. There,
the table of `H`, in activity_thread.py, names the method of ActivityThread that does the work.
"""

from __future__ import annotations

import queue
from collections.abc import Callable
from enum import IntEnum, auto
from typing import TYPE_CHECKING

from binderpy.app.interfaces.i_activity_manager import IActivityManager
from binderpy.app.interfaces.i_application_thread import IApplicationThread
from binderpy.app.result_info import ResultInfo
from binderpy.app.runtime.receiver_dispatcher import ReceiverDispatcher
from binderpy.content.broadcast_receiver import PendingResult
from binderpy.content.intent import Intent
from binderpy.content.interfaces.i_intent_receiver import IIntentReceiver
from binderpy.content.package_info import ActivityInfo, ApplicationInfo, ProviderInfo, ServiceInfo
from binderpy.os.bundle import Bundle
from binderpy.os.handler import Handler
from binderpy.wire.ibinder import IBinder

if TYPE_CHECKING:
    from binderpy.app.content_provider_holder import ContentProviderHolder

DUMP_TIMEOUT = 5.0  # Real seconds.


class What(IntEnum):
    """The messages of the handler H. Each is a step of the trace, under the same name."""

    BIND_APPLICATION = auto()
    SCHEDULE_CRASH = auto()
    TRIM_MEMORY = auto()
    CREATE_SERVICE = auto()
    SERVICE_ARGS = auto()
    BIND_SERVICE = auto()
    UNBIND_SERVICE = auto()
    STOP_SERVICE = auto()
    TIMEOUT_SERVICE = auto()
    DUMP_SERVICE = auto()
    LAUNCH_ACTIVITY = auto()
    START_ACTIVITY = auto()
    RESUME_ACTIVITY = auto()
    PAUSE_ACTIVITY = auto()
    STOP_ACTIVITY = auto()
    DESTROY_ACTIVITY = auto()
    RELAUNCH_ACTIVITY = auto()
    DISPATCH_INPUT_EVENT = auto()
    RECEIVER = auto()
    INSTALL_PROVIDER = auto()


class ApplicationThread(IApplicationThread.Stub):
    def __init__(self, handler: Handler, manager: IActivityManager) -> None:
        super().__init__()
        self._handler = handler
        self._manager = manager
        # What ends each wait for a provider, by the number of its request.
        self.awaited_providers: dict[int, Callable[[ContentProviderHolder | None], None]] = {}

    def send_message(self, what: What, *args: object) -> None:
        self._handler.send_message(self._handler.obtain_message(what=what, obj=args))

    def bind_application(
        self, process_name: str, info: ApplicationInfo, providers: list[ProviderInfo]
    ) -> None:
        self.send_message(What.BIND_APPLICATION, info, providers)

    def schedule_crash(self, msg: str, exception_name: str) -> None:
        self.send_message(What.SCHEDULE_CRASH, msg, exception_name)

    def schedule_trim_memory(self, level: int) -> None:
        self.send_message(What.TRIM_MEMORY, level)

    # Services

    def schedule_create_service(self, token: IBinder, info: ServiceInfo) -> None:
        self.send_message(What.CREATE_SERVICE, token, info)

    def schedule_service_args(
        self, token: IBinder, task_removed: bool, start_id: int, flags: int, args: Intent | None
    ) -> None:
        self.send_message(What.SERVICE_ARGS, token, task_removed, start_id, flags, args)

    def schedule_bind_service(self, token: IBinder, intent: Intent, rebind: bool) -> None:
        self.send_message(What.BIND_SERVICE, token, intent, rebind)

    def schedule_unbind_service(self, token: IBinder, intent: Intent) -> None:
        self.send_message(What.UNBIND_SERVICE, token, intent)

    def schedule_stop_service(self, token: IBinder) -> None:
        self.send_message(What.STOP_SERVICE, token)

    def schedule_timeout_service(self, token: IBinder, start_id: int) -> None:
        self.send_message(What.TIMEOUT_SERVICE, token, start_id)

    def dump_service(self, token: IBinder, args: list[str]) -> str:
        answer: queue.SimpleQueue[str] = queue.SimpleQueue()
        self.send_message(What.DUMP_SERVICE, token, args, answer.put)
        try:
            return answer.get(timeout=DUMP_TIMEOUT)
        except queue.Empty:
            return f"Failure while dumping the service: no answer in {DUMP_TIMEOUT:g} s\n"

    # Activities

    def schedule_launch_activity(
        self,
        token: IBinder,
        intent: Intent,
        info: ActivityInfo,
        state: Bundle | None,
        results: list[ResultInfo],
        new_intents: list[Intent],
    ) -> None:
        self.send_message(What.LAUNCH_ACTIVITY, token, intent, info, state, results, new_intents)

    def schedule_start_activity(self, token: IBinder) -> None:
        self.send_message(What.START_ACTIVITY, token)

    def schedule_resume_activity(
        self, token: IBinder, results: list[ResultInfo], new_intents: list[Intent]
    ) -> None:
        self.send_message(What.RESUME_ACTIVITY, token, results, new_intents)

    def schedule_pause_activity(self, token: IBinder, finished: bool) -> None:
        self.send_message(What.PAUSE_ACTIVITY, token, finished)

    def schedule_stop_activity(self, token: IBinder) -> None:
        self.send_message(What.STOP_ACTIVITY, token)

    def schedule_destroy_activity(self, token: IBinder) -> None:
        self.send_message(What.DESTROY_ACTIVITY, token)

    def dispatch_input_event(self, token: IBinder, event_id: int, button: str | None) -> None:
        self.send_message(What.DISPATCH_INPUT_EVENT, token, event_id, button)

    # Content providers

    def schedule_install_provider(self, provider: ProviderInfo) -> None:
        self.send_message(What.INSTALL_PROVIDER, [provider])

    def notify_content_provider_publish_status(
        self, request: int, holder: ContentProviderHolder | None
    ) -> None:
        if answer := self.awaited_providers.get(request):
            answer(holder)

    # Broadcasts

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
        result = PendingResult(result_code, data, extras, ordered, False, self._finish(delivery_id))
        self.send_message(What.RECEIVER, intent, info, result)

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
        finish = self._finish(delivery_id)
        result = PendingResult(result_code, data, extras, ordered, sticky, finish)
        if isinstance(receiver, ReceiverDispatcher):
            receiver.post(intent, result)
        else:  # It was registered through IActivityManager itself, so it cannot give a result.
            receiver.perform_receive(intent, result_code, data, extras)
            result.finish()

    def _finish(self, delivery_id: int) -> Callable[[PendingResult], None] | None:
        """Make the function that reports a result. Nobody waits for a delivery with id 0."""

        def send_finished(result: PendingResult) -> None:
            passed_on = result.code, result.data, result.extras
            code, data, extras = passed_on if result.ordered else (0, None, None)
            self._manager.finish_receiver(self, delivery_id, code, data, extras, result.aborted)

        return send_finished if delivery_id else None
