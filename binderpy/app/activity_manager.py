"""ActivityManager: what `get_system_service(Context.ACTIVITY_SERVICE)` returns."""

import os

from binderpy.app import running_info
from binderpy.app.activity_service import activity_service
from binderpy.app.application_exit_info import ApplicationExitInfo
from binderpy.app.interfaces.i_activity_manager import IActivityManager
from binderpy.content.intent import Intent
from binderpy.os.system_failures import manager_calls_system
from binderpy.wire.ibinder import IBinder


@manager_calls_system
class ActivityManager:
    """An app sees only its own services and processes. The shell and the system see all."""

    RunningServiceInfo = running_info.RunningServiceInfo
    RunningAppProcessInfo = running_info.RunningAppProcessInfo
    MemoryInfo = running_info.MemoryInfo

    @staticmethod
    def get_service() -> IActivityManager:
        """This process's proxy; in older books, ActivityManagerNative.getDefault."""
        return activity_service()

    def get_running_services(
        self, max_num: int = 2**31 - 1
    ) -> list[running_info.RunningServiceInfo]:
        return self.get_service().get_services(max_num)

    def get_running_app_processes(self) -> list[running_info.RunningAppProcessInfo]:
        return self.get_service().get_running_app_processes()

    @staticmethod
    def get_my_memory_state(
        out_state: running_info.RunningAppProcessInfo | None = None,
    ) -> running_info.RunningAppProcessInfo:
        """This process's importance. Fills `out_state`, as Java does, and returns it."""
        state = out_state or running_info.RunningAppProcessInfo()
        for each in ActivityManager().get_running_app_processes():
            if each.pid == os.getpid():
                vars(state).update(vars(each))
        return state

    def get_historical_process_exit_reasons(
        self, package_name: str | None, pid: int, max_num: int
    ) -> list[ApplicationExitInfo]:
        """The latest deaths, newest first. None is this uid, and 0 any pid or no limit."""
        return self.get_service().get_historical_process_exit_reasons(package_name, pid, max_num)

    def kill_background_processes(self, package_name: str) -> None:
        self.get_service().kill_background_processes(package_name)

    def peek_service(self, service: Intent, resolved_type: str | None = None) -> IBinder | None:
        """Serves `BroadcastReceiver.peek_service`."""
        return self.get_service().peek_service(service, resolved_type or service.get_type())

    def force_stop_package(self, package_name: str) -> None:
        self.get_service().force_stop_package(package_name)

    def get_memory_info(
        self, out_info: running_info.MemoryInfo | None = None
    ) -> running_info.MemoryInfo:
        """Fills `out_info`, as Java does, and returns it."""
        import psutil

        info, memory = out_info or self.MemoryInfo(), psutil.virtual_memory()
        info.avail_mem, info.total_mem = memory.available, memory.total
        return info

    def get_process_memory_info(self, pids: list[int]) -> list[running_info.ProcessMemoryInfo]:
        """One record for each pid; all zeros for a process that has gone."""
        import psutil

        found = []
        for pid in pids:
            found.append(info := running_info.ProcessMemoryInfo())
            try:
                memory = psutil.Process(pid).memory_full_info()
            except (psutil.Error, ValueError):  # The second is for a negative pid.
                continue
            info.total_rss = memory.rss // 1024
            info.total_pss = memory.pss // 1024
            info.total_uss = memory.uss // 1024
        return found
