"""What runs, in an app installed with `--stand-ins`, where a class has no Python file."""

from binderpy.app.activity import Activity
from binderpy.app.application import Application
from binderpy.app.service import Service
from binderpy.binder.binder import Binder
from binderpy.content.broadcast_receiver import BroadcastReceiver
from binderpy.content.context import Context
from binderpy.content.intent import Intent
from binderpy.content.package_info import ServiceInfo
from binderpy.os.bundle import Bundle
from binderpy.os.log import Log


def _log(stand_in: object, text: str) -> None:
    """Log a callback. LoadedApk gives a stand-in's class the name of the missing class."""
    Log.i("StandIn", f"{type(stand_in).__name__}.{text}")


class StandInApplication(Application):
    def on_create(self) -> None:
        _log(self, f"onCreate in {self.get_process_name()}")


class StandInActivity(Activity):
    def on_create(self, saved_instance_state: Bundle | None) -> None:
        super().on_create(saved_instance_state)
        _log(self, f"onCreate {self.get_intent()}")

    def on_click(self, name: str) -> None:
        _log(self, f"onClick {name}")

    def on_destroy(self) -> None:
        super().on_destroy()
        _log(self, "onDestroy")


class StandInReceiver(BroadcastReceiver):
    def on_receive(self, context: Context, intent: Intent) -> None:
        _log(self, f"onReceive {intent}")


class StandInService(Service):
    def on_create(self) -> None:
        _log(self, "onCreate")

    def on_start(self, intent: Intent | None, start_id: int) -> None:
        _log(self, f"onStartCommand {intent} startId={start_id}")

    def on_bind(self, intent: Intent) -> Binder:
        _log(self, f"onBind {intent}")
        return Binder(type(self).__name__)

    def on_unbind(self, intent: Intent) -> bool:
        _log(self, f"onUnbind {intent}")
        return False

    def on_task_removed(self, root_intent: Intent) -> None:
        _log(self, f"onTaskRemoved {root_intent}")

    def on_destroy(self) -> None:
        _log(self, "onDestroy")


def stand_in_service(info: ServiceInfo) -> type[Service]:
    """Choose the stand-in. A job's service must answer the system, or its job would time out."""
    if info.permission != "android.permission.BIND_JOB_SERVICE":
        return StandInService
    from binderpy.app.job.job_parameters import JobParameters
    from binderpy.app.job.job_service import JobService

    class StandInJobService(JobService, StandInService):  # type: ignore[misc]
        def on_start_job(self, params: JobParameters) -> bool:
            _log(self, f"onStartJob {params.get_job_id()}")
            return False

    return StandInJobService
