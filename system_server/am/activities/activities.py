"""Puts the rules for activities together. Read the starter first, then the supervisor."""

from __future__ import annotations

from typing import TYPE_CHECKING

from system_server.am.activities.activity_processes import ActivityProcesses
from system_server.am.activities.activity_starter import ActivityStarter
from system_server.am.activities.activity_supervisor import ActivitySupervisor
from system_server.am.activities.dump import dump_activities
from system_server.am.activities.input_dispatcher import InputDispatcher
from system_server.am.activities.task_removal import TaskRemoval
from system_server.am.activities.watchers import Watchers

if TYPE_CHECKING:
    from binderpy.content.intent import Intent
    from system_server.am.activities.activity_record import ActivityRecord
    from system_server.am.component_manager import Dump
    from system_server.am.services.active_services import ActiveServices


class Activities:
    def __init__(self, services: ActiveServices) -> None:
        self.supervisor = supervisor = ActivitySupervisor(services.processes)
        self.tasks = supervisor.tasks
        self.starter = ActivityStarter(supervisor)
        self.input = InputDispatcher(supervisor)
        self.removal = TaskRemoval(supervisor, services)
        self.watchers = Watchers(supervisor)
        for manager in ActivityProcesses(supervisor), self.input, self.removal, self.watchers:
            services.processes.add_manager(manager)

    def finish_locked(self, record: ActivityRecord, code: int, data: Intent | None) -> None:
        self.supervisor.finish_activity_locked(record, code, data)
        self.supervisor.resume_top_activity_locked()

    def finish_affinity_locked(self, record: ActivityRecord) -> None:
        running = record.task.running
        for each in reversed(running[: running.index(record) + 1] if record in running else []):
            if each.info.task_affinity != record.info.task_affinity:
                break
            self.supervisor.finish_activity_locked(each)
        self.supervisor.resume_top_activity_locked()

    def move_task_to_back_locked(self, record: ActivityRecord, non_root: bool) -> bool:
        if not (non_root or record.is_root):
            return False
        self.tasks.move_to_back(record.task)
        self.supervisor.resume_top_activity_locked()
        return True

    def go_home_locked(self) -> None:
        with self.supervisor.host.step("startHomeActivity"):
            self.tasks.move_to_front(None)
            self.supervisor.resume_top_activity_locked()

    def dump(self, packages: list[str]) -> Dump:
        return dump_activities(self.tasks, packages)
