"""ActivityClientRecord: one instance of an activity in its process, and its life cycle.

    stage               move       callbacks                      next stage
    (none)              create     onCreate                       CREATED
    CREATED             start      onStart                        STARTED
    STOPPED             start      onRestart, onStart             STARTED
    STARTED             resume     onResume, onPostResume         RESUMED
    RESUMED             pause      onPause                        STARTED
    STARTED             stop       onStop, onSaveInstanceState    STOPPED
    CREATED, STOPPED    destroy    onDestroy                      (none)

`start`, `pause` and `stop` do nothing in any other stage. `resume` and `destroy` first make the
moves that lead to their stage.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto

from binderpy.app.activity import Activity, ActivityState, SuperNotCalledException
from binderpy.app.result_info import ResultInfo
from binderpy.app.runtime.instrumentation import callback_step
from binderpy.content.intent import Intent
from binderpy.content.package_info import ActivityInfo
from binderpy.os.build import Build
from binderpy.os.bundle import Bundle
from binderpy.wire.parcel.class_loader import APP_LOADER


class Stage(Enum):
    CREATED = auto()
    STARTED = auto()  # A paused activity is in this stage too.
    RESUMED = auto()
    STOPPED = auto()


class ActivityClientRecord:
    def __init__(self, activity: Activity, state: ActivityState, info: ActivityInfo) -> None:
        self.activity, self.state, self.info = activity, state, info
        self.name = state.name.to_short_string()
        self.saved_state: Bundle | None = None
        self.stage = Stage.CREATED

    def create(self, saved_state: Bundle | None) -> None:
        if saved_state is not None:
            saved_state.set_class_loader(APP_LOADER)
        with self._requiring_super("onCreate"):
            self.activity.on_create(saved_state)

    def start(self) -> None:
        if self.stage not in (Stage.CREATED, Stage.STOPPED) or self.activity.is_finishing():
            return
        if self.stage is Stage.STOPPED:
            with self._requiring_super("onRestart"):
                self.activity.on_restart()
        with self._requiring_super("onStart"):
            self.activity.on_start()
        self.stage = Stage.STARTED

    def post_create(self, saved_state: Bundle | None) -> None:
        """Make the callbacks that follow a new instance's first start."""
        if self.stage is not Stage.STARTED:
            return
        if saved_state is not None:
            with callback_step(self.activity, "onRestoreInstanceState"):
                self.activity.on_restore_instance_state(saved_state)
        with self._requiring_super("onPostCreate"):
            self.activity.on_post_create(saved_state)

    def resume(self, results: list[ResultInfo], new_intents: list[Intent]) -> None:
        self.pause()  # No activity gets a result or an intent while it is resumed.
        self.start()
        if self.activity.is_finishing():
            return
        for intent in new_intents:
            intent.set_extras_class_loader(APP_LOADER)
            with callback_step(self.activity, "onNewIntent"):
                self.activity.on_new_intent(intent)
        for result in results:
            if result.data is not None:
                result.data.set_extras_class_loader(APP_LOADER)
            with callback_step(self.activity, "onActivityResult"):
                self.activity.on_activity_result(*result)
        if self.activity.is_finishing():
            return
        with self._requiring_super("onResume"):
            self.activity.on_resume()
        self.stage = Stage.RESUMED
        with self._requiring_super("onPostResume"):
            self.activity.on_post_resume()

    def pause(self) -> None:
        if self.stage is Stage.RESUMED:
            with self._requiring_super("onPause"):
                self.activity.on_pause()
            self.stage = Stage.STARTED

    def stop(self) -> Bundle | None:
        """Stop the activity. Returns its saved state, unless it is finishing."""
        if self.stage is not Stage.STARTED:
            return None
        saves_first = self.info.application_info.target_sdk_version < Build.VERSION_CODES.P
        saved_state = self._save() if saves_first else None
        with self._requiring_super("onStop"):
            self.activity.on_stop()
        self.stage = Stage.STOPPED
        return saved_state if saves_first else self._save()

    def destroy(self, finishing: bool = True) -> None:
        self.state.finished |= finishing
        self.pause()
        self.stop()
        with self._requiring_super("onDestroy"):
            self.activity.on_destroy()

    def _save(self) -> Bundle | None:
        if self.activity.is_finishing():
            return None
        self.saved_state = Bundle()
        with callback_step(self.activity, "onSaveInstanceState"):
            self.activity.on_save_instance_state(self.saved_state)
        return self.saved_state

    @contextmanager
    def _requiring_super(self, callback: str) -> Iterator[None]:
        self.state.super_called = False
        with callback_step(self.activity, callback):
            yield
        if not self.state.super_called:
            raise SuperNotCalledException(
                f"Activity {self.name} did not call through to super.{callback}()"
            )
