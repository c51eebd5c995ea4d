"""Removing a task, as a swipe in the list of recent apps does."""

from system_server.am.activities.activity_record import Task
from system_server.am.activities.activity_supervisor import ActivitySupervisor
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.exit_reason import ExitReason
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.services.active_services import ActiveServices


class TaskRemoval(ComponentManager):
    def __init__(self, supervisor: ActivitySupervisor, services: ActiveServices) -> None:
        self._supervisor = supervisor
        self._processes = supervisor.processes
        self._services = services
        self._waiting_to_kill: list[ProcessRecord] = []

    def remove_task_locked(self, task: Task, kill: bool = True) -> None:
        package = task.info.package_name
        with self._supervisor.host.step("removeTask", task=task.id, package=package):
            for record in reversed(task.running):
                self._supervisor.finish_activity_locked(record)
            self._supervisor.tasks.discard(task)
            self._supervisor.resume_top_activity_locked()
            self._services.clean_up_services_locked(package, task.intent)
            apps = [app for app in self._processes.of_package(package) if not app.info.persistent]
            if kill and not any(app.has_foreground_service or self._in_use(app) for app in apps):
                self._waiting_to_kill += [app for app in apps if app not in self._waiting_to_kill]

    def priorities_changed_locked(self) -> None:
        """Kill each process once it has destroyed its activities and run its callbacks."""
        for app in self._waiting_to_kill.copy():
            if app.dead or self._in_use(app):
                self._waiting_to_kill.remove(app)
            elif self._is_done(app):
                self._waiting_to_kill.remove(app)
                self._processes.kill_locked(app, "remove task", ExitReason.REMOVE_TASK)

    def _in_use(self, app: ProcessRecord) -> bool:
        records = self._supervisor.tasks.activities()
        return any(record.app is app and not record.task.removed for record in records)

    def _is_done(self, app: ProcessRecord) -> bool:
        if any(record.app is app for record in self._supervisor.tasks.activities()):
            return False
        priority = self._processes.priority(app)
        return priority.adj > 0 and not priority.foreground
