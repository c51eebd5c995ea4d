"""TaskList: the tasks, as one stack with the home screen in it."""

import itertools
from collections.abc import Iterator

from binderpy.content.package_info import ActivityInfo
from system_server.am.activities.activity_record import ActivityRecord, Task

MAX_EMPTY_TASKS = 48


class TaskList:
    """The tasks, front first. No launcher runs: None stands where the home screen would."""

    def __init__(self) -> None:
        self._order: list[Task | None] = [None]
        self._ids = itertools.count(1)

    def __iter__(self) -> Iterator[Task]:
        return iter([task for task in self._order if task is not None])

    def activities(self) -> list[ActivityRecord]:
        return [record for task in self for record in reversed(task.activities)]

    def visible(self) -> list[ActivityRecord]:
        """The activity in front, and those that show through it."""
        seen = []
        for task in self._order:
            if task is None:
                break
            for record in reversed(task.running):
                seen.append(record)
                if record.occludes:
                    return seen
        return seen

    def top_running_activity(self) -> ActivityRecord | None:
        """Return the activity in front, or None if the home screen is in front."""
        return next(iter(self.visible()), None)

    def create(self, root: ActivityRecord) -> Task:
        empty = [task for task in self if not task.activities]
        for age, task in enumerate(empty):
            if age >= MAX_EMPTY_TASKS or _belongs_in(task, root):
                self._order.remove(task)
        task = Task(next(self._ids), root)
        self._order.insert(0, task)
        return task

    def find_task(self, record: ActivityRecord) -> Task | None:
        """Find the task for NEW_TASK: one that this activity began, or one with its affinity."""
        tasks = [task for task in self if task.top is not None]
        own = [task for task in tasks if task.name == record.name]
        if record.info.launch_mode < ActivityInfo.LAUNCH_SINGLE_INSTANCE:
            own += [task for task in tasks if _belongs_in(task, record)]
        return own[0] if own else None

    def move_to_front(self, task: Task | None) -> None:
        self._order.remove(task)
        self._order.insert(0, task)

    def move_to_back(self, task: Task) -> None:
        self._order.remove(task)
        self._order.append(task)

    def discard(self, task: Task) -> None:
        """Forget a task, as soon as its last activity is gone."""
        task.removed = True
        if not task.activities and task in self._order:
            self._order.remove(task)


def _belongs_in(task: Task, record: ActivityRecord) -> bool:
    # Since Android 11 an affinity counts only within one uid.
    return task.name == record.name or (
        bool(record.info.task_affinity)
        and task.info.task_affinity == record.info.task_affinity
        and task.info.application_info.uid == record.info.application_info.uid
        and task.info.launch_mode != ActivityInfo.LAUNCH_SINGLE_INSTANCE
    )
