"""SystemServer: the zygote's first child starts each system service, then tells init."""

import os

from binderpy.app.system_service import SystemService
from binderpy.base import current, requests
from binderpy.base.clock import Clock
from binderpy.base.errors import DeviceError
from binderpy.base.platform.memory import use_one_malloc_arena
from binderpy.base.records import events, log
from binderpy.binder.binder import Binder
from binderpy.ipc.process_state import ProcessState
from binderpy.os.looper import Looper
from binderpy.os.service_manager import ServiceManager
from binderpy.os.uncaught import report_uncaught_exceptions
from system_server.alarm.alarm_manager_service import AlarmManagerService
from system_server.am.activities.activity_task_manager_service import ActivityTaskManagerService
from system_server.am.activity_manager_service import ActivityManagerService
from system_server.am.app_calls import AppCalls
from system_server.am.system_host import SystemHost
from system_server.core.calls import Calls
from system_server.core.deferred_service import DeferredService
from system_server.core.package_change import PackageChange
from system_server.device_idle import DeviceIdleController
from system_server.hello import HelloWorldService
from system_server.job import STORED_JOBS
from system_server.managers import Managers
from system_server.notification.notification_manager_service import NotificationManagerService
from system_server.pm.package_manager_service import PackageManagerService
from system_server.pm.permission_controller import PermissionController
from system_server.power import PowerManagerService
from system_server.system_service_manager import SystemServiceManager

MAX_BINDER_THREADS = 31


class SystemServer:
    def __init__(self, args: list[str]) -> None:
        self.directory = current.directory()
        self._args = args

    def option(self, name: str) -> list[str]:
        """The values of a boot option: `app` (folders to install) or `system-service`."""
        return [arg.partition("=")[2] for arg in self._args if arg.startswith(f"{name}=")]

    def run(self) -> None:
        log.write(log.INFO, "SystemServer", "Entered the Android system server!", "system")
        ProcessState.self().set_thread_pool_max_thread_count(MAX_BINDER_THREADS)
        Looper.prepare_main_looper()
        with events.step("startBootstrapServices"):
            self.start_bootstrap_services()
        with events.step("startOtherServices"):
            self.start_other_services()
        requests.request(self.directory, "init", {"op": "boot_completed"})
        Looper.loop()

    def start_bootstrap_services(self) -> None:
        """Start the package manager and the activity manager, on which the rest depend."""
        events.mark("StartPackageManagerService")
        try:
            self.packages = PackageManagerService(self.directory)
        except DeviceError as error:  # Its file cannot be read: init prints this message.
            raise SystemExit(str(error)) from None
        self.packages.install_bundled(self.option("app"))
        ServiceManager.add_service("package", self.packages, allow_isolated=True)
        ServiceManager.add_service("permission", PermissionController(self.packages))

        events.mark("StartActivityManager")
        self.host = host = SystemHost()
        self.clock = Clock.current()
        self.managers = managers = Managers(
            host, host, self.packages, os.getpid(), self.clock.boot_time_ns
        )
        host.start(managers.processes)
        self.packages.add_listener(self._on_package_changed)

        self.calls = Calls(host.locked, self.packages)
        self.app_calls = app_calls = AppCalls(self.calls, managers.processes, host.await_kill)
        activity_manager = ActivityManagerService(
            app_calls,
            host,
            managers.processes,
            managers.attacher,
            managers.services,
            managers.broadcasts,
            managers.providers,
            managers.pending_intents,
            managers.exits,
            managers.package_events,
            managers.dump_sections,
        )
        ServiceManager.add_service("activity", activity_manager, allow_isolated=True)
        tasks = ActivityTaskManagerService(app_calls, managers.activities)
        ServiceManager.add_service("activity_task", tasks)

    def start_other_services(self) -> None:
        """Start alarms, users' own services and the rest, and announce the end of the boot."""
        events.mark("StartAlarmManagerService")
        alarms = AlarmManagerService(self.calls, self.managers.alarms, self.clock)
        ServiceManager.add_service("alarm", alarms)
        services = SystemServiceManager()
        for path in self.option("system-service"):
            services.start_services_in(path)
        jobs = DeferredService("android.app.job.IJobScheduler", self._start_job_scheduler)
        self.start_replaceable_services(services, jobs)
        services.start_boot_phase(SystemService.PHASE_SYSTEM_SERVICES_READY)
        services.start_boot_phase(SystemService.PHASE_ACTIVITY_MANAGER_READY)
        services.start_boot_phase(SystemService.PHASE_THIRD_PARTY_APPS_CAN_START)
        services.start_boot_phase(SystemService.PHASE_BOOT_COMPLETED)
        if self.option("system-service"):
            services.check_managers()
        with self.host.locked():
            self.managers.system_broadcasts.boot_completed_locked()
        if self.host.store.packages(STORED_JOBS):
            jobs.get()

    def start_replaceable_services(self, services: SystemServiceManager, jobs: Binder) -> None:
        """Publish each service that the system can run without, unless a user's has its name."""
        calls, packages, managers = self.calls, self.packages, self.managers
        built_in = {
            "uri_grants": DeferredService(
                "android.content.IUriGrantsManager", self._start_uri_grants
            ),
            "content": DeferredService("android.content.IContentService", self._start_content),
            "jobscheduler": jobs,
            "notification": NotificationManagerService(
                calls, packages, managers.notifications, self.clock.boot_time_ns
            ),
            "deviceidle": DeviceIdleController(calls, packages, managers.processes.allow_lists),
            "power": PowerManagerService(calls, packages),
        }
        for name, service in built_in.items():
            if ServiceManager.check_service(name) is None:
                ServiceManager.add_service(name, service)
        if ServiceManager.check_service("hello") is None:
            services.start_service(HelloWorldService)

    def _start_uri_grants(self) -> Binder:
        from system_server.am.uri_grants_service import UriGrantsManagerService

        return UriGrantsManagerService(self.calls, self.packages, self.managers.uri_grants)

    def _start_content(self) -> Binder:
        from system_server.am.content_service import ContentService

        return ContentService(self.app_calls, self.packages, self.managers.content_observers)

    def _start_job_scheduler(self) -> Binder:
        from system_server.job.job_scheduler_service import JobSchedulerService

        with self.calls.serving():
            return JobSchedulerService(self.calls, self.managers.build_jobs_locked(), self.packages)

    def _on_package_changed(self, change: PackageChange) -> None:
        # Two events, because the first one ends only when the killed processes have exited.
        with self.host.locked():
            self.managers.package_events.stop_affected_locked(change)
        with self.host.locked():
            self.managers.package_events.announce_locked(change)


def main(args: list[str]) -> None:
    report_uncaught_exceptions()
    use_one_malloc_arena()
    # init answers when servicemanager is ready and the HALs have started. It limits the wait.
    requests.request(current.directory(), "init", {"op": "await_turn"}, timeout=None)
    SystemServer(args).run()
