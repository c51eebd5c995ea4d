"""A back stack: the Task, and its ActivityRecords, which outlive their activities' processes."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.binder.binder import Binder
from binderpy.wire.exceptions import IllegalStateException
from system_server.am.activities.lifecycle import NEXT_STATE, Event, State
from system_server.core.dumps import identity_hash
from system_server.core.timers import cancel

if TYPE_CHECKING:
    from binderpy.app.result_info import ResultInfo
    from binderpy.content.intent import Intent
    from binderpy.content.package_info import ActivityInfo
    from binderpy.os.bundle import Bundle
    from system_server.am.processes.process_record import ProcessRecord
    from system_server.core.timers import Timer

TAG = "ActivityTaskManager"
MAX_LAUNCHES = 3  # For an activity whose process keeps dying before it can run.

# Themes are resources, which are not read; these words in a theme's name say what it would be.
_TRANSLUCENT_THEMES = ("Translucent", "Transparent", "Dialog", "NoDisplay")


class ActivityRecord(Binder):
    """The record is also the token by which the app names the activity."""

    task: Task

    def __init__(self, info: ActivityInfo, intent: Intent) -> None:
        super().__init__()
        self.info = info
        self.name = info.get_component_name()
        self.intent = intent
        self.result_to: ActivityRecord | None = None
        self.request_code = -1

        self.state = State.INITIALIZING
        self.app: ProcessRecord | None = None  # From the moment that its process is asked for.
        self.timeout: Timer | None = None  # For the app's answer to the last change of state.
        self.idle = False  # Its main thread has drained its queue since onResume.
        self.finishing = False

        self.results: list[ResultInfo] = []
        self.new_intents: list[Intent] = []

        self.have_state = True  # It can be made again as it was, if its process dies.
        self.icicle: Bundle | None = None  # What onSaveInstanceState gave.
        self.launch_count = 0  # Since it last saved its state.
        self.undeliverable = False  # What it must be sent is too large for any oneway call.

    @property
    def has_instance(self) -> bool:
        return self.state not in (State.INITIALIZING, State.DESTROYED)

    @property
    def outlives_its_process(self) -> bool:
        """Whether the activity would be made again if its process died now."""
        given_up = self.undeliverable or self.launch_count >= MAX_LAUNCHES
        return self.have_state and not (self.finishing or given_up)

    @property
    def is_root(self) -> bool:
        return self.task.running[:1] == [self]

    @property
    def occludes(self) -> bool:
        """Whether it hides what is below it."""
        return not any(word in (self.info.theme or "") for word in _TRANSLUCENT_THEMES)

    @property
    def no_history(self) -> bool:
        by_intent = self.intent.get_flags() & self.intent.FLAG_ACTIVITY_NO_HISTORY
        return bool(by_intent or self.info.flags & self.info.FLAG_NO_HISTORY)

    @property
    def short_name(self) -> str:
        return self.name.flatten_to_short_string()

    def accepts(self, event: Event) -> bool:
        return (self.state, event) in NEXT_STATE

    def apply(self, event: Event, timeout: Timer | None = None) -> None:
        """Move to the next state. `timeout` is the deadline for the app's report, if one is due."""
        if not self.accepts(event):
            raise IllegalStateException(f"{event.name} cannot happen in {self.state.name}")
        cancel(self.timeout)
        self.state, self.timeout, self.idle = NEXT_STATE[self.state, event], timeout, False

    def __repr__(self) -> str:
        where = f"t{self.task.id}{' f' if self.finishing else ''}"
        return f"ActivityRecord{{{identity_hash(self)} u0 {self.short_name} {where}}}"


class Task:
    """A task whose activities have all finished stays among the recent ones until it is removed."""

    def __init__(self, task_id: int, root: ActivityRecord) -> None:
        self.id = task_id
        self.activities: list[ActivityRecord] = []  # The root first.
        self.removed = False
        self.set_root(root)

    def set_root(self, root: ActivityRecord) -> None:
        self.intent = root.intent
        self.info = root.info
        self.name = root.name

    @property
    def running(self) -> list[ActivityRecord]:
        return [record for record in self.activities if not record.finishing]

    @property
    def top(self) -> ActivityRecord | None:
        return next((each for each in reversed(self.activities) if not each.finishing), None)

    def push(self, record: ActivityRecord) -> None:
        if self.top is None:
            self.set_root(record)
        record.task = self
        self.activities.append(record)

    def has_uid(self, uid: int) -> bool:
        return any(each.info.application_info.uid == uid for each in self.activities)

    def find(self, like: ActivityRecord) -> ActivityRecord | None:
        """The topmost instance of the same activity."""
        return next((each for each in reversed(self.running) if each.name == like.name), None)

    def __repr__(self) -> str:
        return f"Task{{{identity_hash(self)} #{self.id} A={self.info.task_affinity}}}"
