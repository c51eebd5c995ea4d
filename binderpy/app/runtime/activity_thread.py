"""ActivityThread: an app's main function, and the loop that runs all of its callbacks.

How it works:

1. The zygote's child enters `main`, attaches to the activity manager, and starts the main Looper.
2. The activity manager calls ApplicationThread, on a binder thread. That sends a message to `H`.
3. On the main thread, `H.handle_message` calls one of ActivityThread's `handle_` methods.
4. That method calls the component, as in `service.on_create()`, and reports to the manager.

For a service in a new process, read `main`, `attach`, `handle_bind_application`,
`handle_create_service` and `handle_service_args`. They run in that order.
"""

from __future__ import annotations

import io
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cached_property, partial
from typing import TYPE_CHECKING, ClassVar

from binderpy.app import activity_task_manager
from binderpy.app.activity import Activity, ActivityState, attach_activity
from binderpy.app.activity_manager import ActivityManager
from binderpy.app.interfaces.i_activity_manager import IActivityManager
from binderpy.app.interfaces.i_activity_task_manager import IActivityTaskManager
from binderpy.app.oneway_size import why_too_large
from binderpy.app.result_info import ResultInfo
from binderpy.app.runtime import main_thread, runtime_init
from binderpy.app.runtime.activity_client_record import ActivityClientRecord, Stage
from binderpy.app.runtime.application_thread import ApplicationThread, What
from binderpy.app.runtime.buttons import similar_button
from binderpy.app.runtime.context_impl import ContextImpl
from binderpy.app.runtime.instrumentation import callback_step, unable_to
from binderpy.app.runtime.loaded_apk import LoadedApk, call_application_on_create
from binderpy.app.runtime.receiver_dispatcher import ReceiverRestrictedContext, deliver
from binderpy.app.runtime.stand_ins import StandInActivity, StandInReceiver, stand_in_service
from binderpy.app.service import Service, attach_service, detach_service
from binderpy.base import current
from binderpy.base.records import events
from binderpy.binder.binder import Binder
from binderpy.content.broadcast_receiver import BroadcastReceiver, PendingResult
from binderpy.content.component_callbacks import ComponentCallbacks2
from binderpy.content.intent import Intent
from binderpy.content.package_info import ActivityInfo, ApplicationInfo, ProviderInfo, ServiceInfo
from binderpy.ipc.process_state import ProcessState
from binderpy.os.build import Build
from binderpy.os.bundle import Bundle
from binderpy.os.handler import Handler
from binderpy.os.log import Log
from binderpy.os.looper import Looper
from binderpy.os.message import Message
from binderpy.wire.exceptions import (
    DeadObjectException,
    SecurityException,
    TransactionTooLargeException,
)
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.class_loader import APP_LOADER

if TYPE_CHECKING:
    from binderpy.app.runtime.provider_manager import ProviderManager


def main(args: list[str]) -> None:
    """Run an app's process. The zygote's child begins here, and never leaves."""
    with events.step("ActivityThread.main"):
        with events.step("prepareMainLooper"):
            Looper.prepare_main_looper()
        try:
            thread = ActivityThread.attach(start_seq=int(args[0]))
        except SecurityException:  # The manager no longer wants this process, and has logged why.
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
    """The main thread's Handler. It receives the messages that ApplicationThread sends."""

    def __init__(self, thread: ActivityThread, looper: Looper | None) -> None:
        super().__init__(looper)
        self._methods: dict[What, Callable[..., None]] = {
            What.BIND_APPLICATION: thread.handle_bind_application,
            What.SCHEDULE_CRASH: runtime_init.throw_remote_crash,
            What.TRIM_MEMORY: thread.handle_trim_memory,
            What.CREATE_SERVICE: thread.handle_create_service,
            What.SERVICE_ARGS: thread.handle_service_args,
            What.BIND_SERVICE: thread.handle_bind_service,
            What.UNBIND_SERVICE: thread.handle_unbind_service,
            What.STOP_SERVICE: thread.handle_stop_service,
            What.TIMEOUT_SERVICE: thread.handle_timeout_service,
            What.DUMP_SERVICE: thread.handle_dump_service,
            What.LAUNCH_ACTIVITY: thread.handle_launch_activity,
            What.START_ACTIVITY: thread.handle_start_activity,
            What.RESUME_ACTIVITY: thread.handle_resume_activity,
            What.PAUSE_ACTIVITY: thread.handle_pause_activity,
            What.STOP_ACTIVITY: thread.handle_stop_activity,
            What.DESTROY_ACTIVITY: thread.handle_destroy_activity,
            What.RELAUNCH_ACTIVITY: thread.handle_relaunch_activity,
            What.DISPATCH_INPUT_EVENT: thread.handle_input_event,
            What.RECEIVER: thread.handle_receiver,
            What.INSTALL_PROVIDER: thread.handle_install_providers,
        }

    def handle_message(self, msg: Message) -> None:
        what = What(msg.what)
        with events.step(what.name):
            self._methods[what](*msg.obj)


class ActivityThread:
    """The state of a process's main thread. Despite its name it is no thread, as on Android."""

    _of_app: ClassVar[ActivityThread | None] = None
    _outside_lock: ClassVar = threading.RLock()

    def __init__(self, manager: IActivityManager, outside_looper: Looper | None = None) -> None:
        # Only this manager knows `application_thread`. After a restart, calls must still go to the
        # dead manager and fail there. The new manager would refuse them as an unknown app's.
        self.manager = manager
        self.handler = _OutsideH(self, outside_looper) if outside_looper else H(self, None)
        self.looper = self.handler.get_looper()
        self.application_thread = ApplicationThread(self.handler, manager)
        self._packages: dict[str, LoadedApk] = {}
        self._services: dict[IBinder, tuple[Service, str]] = {}  # By token; with the class name.
        self._activities: dict[IBinder, ActivityClientRecord] = {}
        self._contexts: dict[IBinder, ContextImpl] = {}

    # The start of an app's process

    @classmethod
    def attach(cls, start_seq: int) -> ActivityThread:
        """Make an app's ActivityThread, and tell the activity manager that the process is up."""
        with events.step("attach"):
            thread = cls._of_app = cls(ActivityManager.get_service())
            main_thread.set_app_handler(thread.handler)
            runtime_init.install(thread.application_thread)
            # The manager answers with oneway calls: bindApplication, then scheduleCreateService
            # for each service that has been waiting for this process.
            thread.manager.attach_application(thread.application_thread, start_seq)
        return thread

    def handle_bind_application(self, info: ApplicationInfo, providers: list[ProviderInfo]) -> None:
        """Make the Application. The app's providers are created before its `on_create` runs."""
        application = self.get_package_info(info).make_application(call_on_create=False)
        self.handle_install_providers(providers)
        call_application_on_create(application, info)

    def get_package_info(self, info: ApplicationInfo) -> LoadedApk:
        """Get the LoadedApk of a package. Packages that share a uid may share this process."""
        if info.package_name not in self._packages:
            self._packages[info.package_name] = LoadedApk(self, info)
        return self._packages[info.package_name]

    # Services. A token is the service's ServiceRecord in system_server.

    def handle_create_service(self, token: IBinder, info: ServiceInfo) -> None:
        """Make an instance of the service, give it a Context, and call its `on_create`."""
        with events.step("handleCreateService"), unable_to("create service", info.name):
            apk = self.get_package_info(info.application_info)
            service_class = apk.load_class(info.name, Service, stand_in_service(info))
            service = service_class()
            application = apk.make_application()  # As a rule, it exists already.

            context = self._contexts[token] = ContextImpl(self, apk, outer=service)
            with events.step("attach", component=type(service).__name__):
                attach_service(service, context, token, application)
            with callback_step(service, "onCreate"):
                service.on_create()
            self._services[token] = service, info.name
        self._service_done_executing(token)

    def handle_service_args(
        self, token: IBinder, task_removed: bool, start_id: int, flags: int, intent: Intent | None
    ) -> None:
        """Deliver one start to `on_start_command`, and tell the manager what that returns."""
        if intent is not None:
            intent.set_extras_class_loader(APP_LOADER)
        service, name = self._services[token]
        with events.step("handleServiceArgs"), unable_to("start service", f"{name} with {intent}"):
            if task_removed:
                assert intent is not None
                with callback_step(service, "onTaskRemoved"):
                    service.on_task_removed(intent)
                result = Service.START_TASK_REMOVED_COMPLETE
            else:
                with callback_step(service, "onStartCommand", start_id=start_id):
                    result = service.on_start_command(intent, flags, start_id)
            if not isinstance(result, int):
                raise TypeError(
                    f"on_start_command returned {result!r}; return Service.START_STICKY, "
                    "START_NOT_STICKY or START_REDELIVER_INTENT"
                )
            kind = IActivityManager.SERVICE_DONE_EXECUTING_START
            self.manager.service_done_executing(token, kind, start_id, result)

    def handle_bind_service(self, token: IBinder, intent: Intent, rebind: bool) -> None:
        intent.set_extras_class_loader(APP_LOADER)
        service, name = self._services[token]
        with unable_to("bind to service", f"{name} with {intent}"):
            if rebind:
                with callback_step(service, "onRebind"):
                    service.on_rebind(intent)
                self._service_done_executing(token)
                return
            key = intent.clone_filter()  # The app may change the intent that it is given.
            with callback_step(service, "onBind"):
                binder = service.on_bind(intent)
            if not (binder is None or isinstance(binder, IBinder)):
                raise TypeError(
                    f"on_bind returned {binder!r}; return a Stub or Binder object, "
                    "a Messenger's get_binder(), or None"
                )
            self.manager.publish_service(token, key, binder)

    def handle_unbind_service(self, token: IBinder, intent: Intent) -> None:
        intent.set_extras_class_loader(APP_LOADER)
        service, name = self._services[token]
        with unable_to("unbind to service", f"{name} with {intent}"):
            key = intent.clone_filter()
            with callback_step(service, "onUnbind"):
                do_rebind = service.on_unbind(intent)
            if do_rebind:
                self.manager.unbind_finished(token, key)
            else:
                self._service_done_executing(token)

    def handle_stop_service(self, token: IBinder) -> None:
        service, name = self._services.pop(token)
        with unable_to("stop service", name):
            with callback_step(service, "onDestroy"):
                service.on_destroy()
            detach_service(service)
            self._contexts.pop(token).schedule_final_cleanup(name, "Service")
        self._service_done_executing(token, IActivityManager.SERVICE_DONE_EXECUTING_STOP)

    def handle_timeout_service(self, token: IBinder, start_id: int) -> None:
        service, name = self._services[token]
        with unable_to("call onTimeout on service", name), callback_step(service, "onTimeout"):
            service.on_timeout(start_id)

    def handle_dump_service(
        self, token: IBinder, args: list[str], answer: Callable[[str], None]
    ) -> None:
        writer = io.StringIO()
        try:
            if token in self._services:
                self._services[token][0].dump(None, writer, args)
        except Exception as error:  # A dump must not crash the app.
            writer.write(Log.get_stack_trace_string(error))
        answer(writer.getvalue())

    def _service_done_executing(
        self, token: IBinder, kind: int = IActivityManager.SERVICE_DONE_EXECUTING_ANON
    ) -> None:
        """Tell the manager that a callback has returned, so that it does not declare an ANR."""
        self.manager.service_done_executing(token, kind, 0, 0)

    # Activities. ActivityClientRecord has their life cycle, and makes those callbacks.

    @property
    def task_manager(self) -> IActivityTaskManager:
        """The activity task manager of the same boot as `manager`."""
        found = activity_task_manager.get_service()
        if self.manager.as_binder() is not ActivityManager.get_service().as_binder():
            raise DeadObjectException(main_thread.RESTARTED)
        return found

    def handle_launch_activity(
        self,
        token: IBinder,
        intent: Intent,
        info: ActivityInfo,
        saved_state: Bundle | None,
        results: list[ResultInfo],
        new_intents: list[Intent],
    ) -> None:
        intent.set_extras_class_loader(APP_LOADER)
        name = info.get_component_name()
        with _activity_unable_to("instantiate", name.to_short_string()):
            apk = self.get_package_info(info.application_info)
            cls = apk.load_class(info.target_activity or info.name, Activity, StandInActivity)
            activity = cls()
        with _activity_unable_to("start", name.to_short_string()):
            application = apk.make_application()
            context = self._contexts[token] = ContextImpl(self, apk, outer=activity)
            caller = self.application_thread
            relaunch = partial(caller.send_message, What.RELAUNCH_ACTIVITY, token)
            state = ActivityState(token, name, intent, application, caller, relaunch)
            attach_activity(activity, context, state)
            record = self._activities[token] = ActivityClientRecord(activity, state, info)
            record.create(saved_state)
            record.start()
            record.post_create(saved_state)
        self.handle_resume_activity(token, results, new_intents)

    def handle_start_activity(self, token: IBinder) -> None:
        record = self._activities[token]
        with _activity_unable_to("restart", record.name):
            record.start()

    def handle_resume_activity(
        self, token: IBinder, results: list[ResultInfo], new_intents: list[Intent]
    ) -> None:
        record = self._activities[token]
        with _activity_unable_to("resume", record.name):
            record.resume(results, new_intents)
        cause = events.cause()

        def report_idle() -> None:
            with events.caused_by(cause):
                self.task_manager.activity_idle(token)

        Looper.my_queue().add_idle_handler(report_idle)

    def handle_pause_activity(self, token: IBinder, finished: bool) -> None:
        record = self._activities[token]
        record.state.finished |= finished
        with _activity_unable_to("pause", record.name):
            record.pause()
        self.task_manager.activity_paused(token)

    def handle_stop_activity(self, token: IBinder) -> None:
        record = self._activities[token]
        with _activity_unable_to("stop", record.name):
            saved_state = record.stop()
            # Android's activityStopped is oneway, so the state must fit in a oneway call.
            if problem := why_too_large(saved_state):
                if record.info.application_info.target_sdk_version >= Build.VERSION_CODES.N:
                    raise TransactionTooLargeException(problem)
                ignored = "App sent too much data in instance state, so it was ignored"
                Log.e("ActivityStopInfo", f"{ignored}: {problem}")
                saved_state = None
        self.task_manager.activity_stopped(token, saved_state)

    def handle_destroy_activity(self, token: IBinder) -> None:
        record = self._activities.pop(token)
        with _activity_unable_to("destroy", record.name):
            record.destroy()
        self._contexts.pop(token).schedule_final_cleanup(record.info.name, "Activity")
        self.task_manager.activity_destroyed(token)

    def handle_relaunch_activity(self, token: IBinder, activity: Activity) -> None:
        """Replace the instance by a new one in the same stage. The manager is not told."""
        old = self._activities.get(token)
        if old is None or old.activity is not activity or activity.is_finishing():
            return
        stage, old.state.recreating = old.stage, True
        with _activity_unable_to("destroy", old.name):
            old.destroy(finishing=False)
        self._contexts.pop(token).schedule_final_cleanup(old.info.name, "Activity")
        self.handle_launch_activity(token, activity.get_intent(), old.info, old.saved_state, [], [])
        with _activity_unable_to("stop", old.name):
            if stage is not Stage.RESUMED:
                self._activities[token].pause()
            if stage is Stage.STOPPED:
                self._activities[token].stop()

    def handle_input_event(self, token: IBinder, event_id: int, button: str | None) -> None:
        activity, handled = self._activities[token].activity, True
        if button is None:
            with callback_step(activity, "onBackPressed"):
                activity.on_back_pressed()
        else:
            with callback_step(activity, "onClick", button=button):
                handled = activity.on_click(button) is not False
        similar = None if handled else similar_button(activity.on_click, button or "")
        self.task_manager.finish_input_event(event_id, handled, similar)

    # Receivers in a manifest

    def handle_receiver(self, intent: Intent, info: ActivityInfo, result: PendingResult) -> None:
        with unable_to("instantiate receiver", info.name):
            apk = self.get_package_info(info.application_info)
            context = ReceiverRestrictedContext(apk.make_application())
            receiver = apk.load_class(info.name, BroadcastReceiver, StandInReceiver)()
        with unable_to("start receiver", info.name):
            deliver(receiver, context, intent, result)

    # Content providers

    def handle_install_providers(self, providers: list[ProviderInfo]) -> None:
        if providers:
            self.providers.install_content_providers(providers)

    @cached_property
    def providers(self) -> ProviderManager:
        from binderpy.app.runtime.provider_manager import ProviderManager

        return ProviderManager(
            self.manager,
            self.application_thread,
            lambda info: self.get_package_info(info.application_info).make_provider(info),
        )

    # Memory

    def handle_trim_memory(self, level: int) -> None:
        components: list[ComponentCallbacks2] = [
            *(apk.application for apk in self._packages.values() if apk.application),
            *(each.activity for each in self._activities.values() if not each.state.finished),
            *(service for service, _ in self._services.values()),
        ]
        if "providers" in vars(self):  # Only a process that has used providers has their code.
            components += self.providers.local_providers()
        for component in components:
            with callback_step(component, "onTrimMemory", level=level):
                component.on_trim_memory(level)

    # A process that is no app, such as a test, amctl or system_server

    @classmethod
    def current(cls) -> ActivityThread:
        """Get the ActivityThread of this process.

        A process that is no app gets one at its first call, and keeps it until it detaches or
        the framework restarts. There, a thread of its own plays the part of the main thread.
        """
        if cls._of_app is not None:
            return cls._of_app
        state = ProcessState.self()
        with cls._outside_lock:
            manager, threads = ActivityManager.get_service(), state.singleton(_outside_threads)
            if manager.as_binder() not in threads:
                threads.clear()
                threads[manager.as_binder()] = cls._attach_outside(state, manager)
            return threads[manager.as_binder()]

    @classmethod
    def _attach_outside(cls, state: ProcessState, manager: IActivityManager) -> ActivityThread:
        thread = cls(manager, main_thread.outside_looper(state, manager.as_binder()))
        identity = Binder.clear_calling_identity()
        try:
            manager.attach_outside_process(thread.application_thread, current.process_name())
        finally:
            Binder.restore_calling_identity(identity)
        return thread

    @cached_property
    def system_context(self) -> ContextImpl:
        """The Context of the package `android`, which is what an outside process counts as."""
        info = ApplicationInfo(package_name="android", uid=current.uid())
        return ContextImpl(self, self.get_package_info(info))


class _OutsideH(main_thread.OutsideHandler, H):
    """H in a process that is no app."""


def _activity_unable_to(verb: str, activity: str) -> AbstractContextManager[None]:
    return unable_to(f"{verb} activity", f"ComponentInfo{activity}")


def _outside_threads(state: ProcessState) -> dict[IBinder, ActivityThread]:
    """Make the table that holds an outside process's ActivityThread, by its manager's binder."""
    return {}
