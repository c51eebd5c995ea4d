"""What runs, in an app installed with `--stand-ins`, where a class has no Python file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.app.application import Application
from binderpy.app.service import Service
from binderpy.binder.binder import Binder
from binderpy.os.log import Log

if TYPE_CHECKING:
    from binderpy.content.intent import Intent


def log_callback(stand_in: object, text: str) -> None:
    """LoadedApk names each stand-in's class after the one that it stands for."""
    Log.i("StandIn", f"{type(stand_in).__name__}.{text}")


class StandInApplication(Application):
    def on_create(self) -> None:
        log_callback(self, f"onCreate in {self.get_process_name()}")


class StandInService(Service):
    def on_create(self) -> None:
        log_callback(self, "onCreate")

    def on_start(self, intent: Intent | None, start_id: int) -> None:
        log_callback(self, f"onStartCommand {intent} startId={start_id}")

    def on_bind(self, intent: Intent) -> Binder:
        log_callback(self, f"onBind {intent}")
        return Binder(type(self).__name__)

    def on_unbind(self, intent: Intent) -> bool:
        log_callback(self, f"onUnbind {intent}")
        return False

    def on_task_removed(self, root_intent: Intent) -> None:
        log_callback(self, f"onTaskRemoved {root_intent}")

    def on_destroy(self) -> None:
        log_callback(self, "onDestroy")
