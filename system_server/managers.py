"""Managers: the one place that builds the managers' rules, and hands each what it uses.

To add a manager, build its rules here, put it in the lists of the events that it needs, and
publish its Binder service in `main.py`. Tests build the same rules on a fake Host.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from system_server.alarm.alarms import Alarms
from system_server.alarm.exact_alarms import ExactAlarmSwitch
from system_server.am.activities.activity_starter import ActivityStarter
from system_server.am.activities.activity_supervisor import ActivitySupervisor
from system_server.am.activities.activity_task_manager_service import Activities
from system_server.am.activities.dump import dump_activities
from system_server.am.activities.input_dispatcher import InputDispatcher
from system_server.am.activities.task_removal import TaskRemoval
from system_server.am.activities.watchers import Watchers
from system_server.am.attach import Attacher
from system_server.am.broadcasts.broadcast_controller import BroadcastController
from system_server.am.broadcasts.dump import dump_broadcasts
from system_server.am.broadcasts.system_broadcasts import SystemBroadcasts
from system_server.am.exit_info_tracker import AppExitInfoTracker
from system_server.am.intent_sender import IntentSender
from system_server.am.package_events import PackageEvents
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.dump import dump_processes
from system_server.am.processes.process_list import ProcessHost, ProcessList
from system_server.am.providers.content_observers import ContentObservers
from system_server.am.providers.content_providers import ContentProviders
from system_server.am.providers.dump import dump_providers
from system_server.am.providers.uri_grants import UriGrants
from system_server.am.services.active_services import ActiveServices
from system_server.am.services.dump import dump_services
from system_server.am.services.start_exemptions import StartExemptions
from system_server.am.system_bindings import SystemBindings
from system_server.core.dumps import Section
from system_server.core.pending_intents import PendingIntentController
from system_server.notification.channels import Channels
from system_server.notification.notifications import Notifications
from system_server.pm.package_manager_service import PackageManagerService

if TYPE_CHECKING:
    from system_server.job.jobs import Jobs


class Managers:
    def __init__(
        self,
        host: ProcessHost,
        host_hooks: ComponentManager,
        packages: PackageManagerService,
        system_pid: int,
        boot_time_ns: Callable[[], int],
    ) -> None:
        self.processes = processes = ProcessList(host, packages)
        self.uri_grants = UriGrants(host, packages)
        self.providers = providers = ContentProviders(processes, self.uri_grants)
        self.content_observers = ContentObservers(providers)
        self.notifications = Notifications(host, processes.timers, packages, Channels(host.store))
        supervisor = ActivitySupervisor(processes, self.uri_grants)
        exemptions = StartExemptions(processes, supervisor.background_starts.privileges_of)
        self.services = services = ActiveServices(
            processes, self.uri_grants, exemptions, self.notifications
        )
        self.broadcasts = broadcasts = BroadcastController(processes)
        self.system_broadcasts = SystemBroadcasts(broadcasts, packages, system_pid)
        self.activities = activities = Activities(
            starter=ActivityStarter(supervisor),
            supervisor=supervisor,
            tasks=supervisor.tasks,
            input=InputDispatcher(supervisor),
            removal=TaskRemoval(supervisor, services),
            watchers=Watchers(supervisor),
        )
        self.attacher = Attacher(processes, supervisor, services, broadcasts.queue, providers)
        sender = IntentSender(
            host,
            activities.starter,
            services,
            broadcasts,
            supervisor.background_starts,
            processes.allow_lists,
            self.notifications.has_pending_intent,
        )
        self.pending_intents = PendingIntentController(
            host, sender.deliver_locked, activities.starter.takes_results
        )
        supervisor.removal_listeners.append(self.pending_intents.activity_removed_locked)
        self.alarms = Alarms(
            host,
            processes.timers,
            packages,
            self.pending_intents,
            boot_time_ns,
            self.system_broadcasts.send_locked,
        )
        exact_alarms = ExactAlarmSwitch(
            self.alarms,
            packages,
            self.system_broadcasts.send_with_allowance_locked,
            processes.kill_for_permission_locked,
        )
        self.exits = AppExitInfoTracker(processes, boot_time_ns)
        self._system_pid, self._boot_time_ns = system_pid, boot_time_ns

        # These hear of each change to a package, in this order.
        monitors = [
            self.uri_grants,
            self.pending_intents,
            self.system_broadcasts,
            self.alarms,
            exact_alarms,
            self.notifications,
            self.exits,
        ]
        self.package_events = PackageEvents(processes, services, monitors)

        # These hear of each process's start, crash and death, in this order.
        processes.managers = [
            self.exits,  # It notes the priority before the components are removed.
            activities.watchers,  # It reports a failed launch before the activity is removed.
            supervisor,  # As on Android: activities, services, broadcasts.
            services,
            broadcasts,
            broadcasts.queue,
            host_hooks,
            activities.input,
            activities.removal,
            self.uri_grants,
            self.content_observers,
            providers,  # Late, because one death may lead it to kill other processes.
        ]

        self.dump_sections: dict[str, Section] = {
            "services": partial(dump_services, services),
            "broadcasts": partial(dump_broadcasts, broadcasts),
            "providers": partial(dump_providers, providers),
            "activities": partial(dump_activities, activities.tasks),
            "processes": partial(dump_processes, processes),
            "exit-info": self.exits.dump,
        }

    def build_jobs_locked(self) -> "Jobs":
        """Build the job scheduler's rules. Only a device that uses jobs calls this, and once."""
        from system_server.job.jobs import Jobs

        processes, host = self.processes, self.processes.host
        bindings = SystemBindings(self.services, self.activities.tasks, self._system_pid)
        processes.managers.insert(0, bindings)  # It needs to know where each service was running.
        jobs = Jobs(
            host, processes.timers, host.store, processes.packages, bindings, self._boot_time_ns
        )
        self.package_events.monitors.append(jobs)
        self.content_observers.listeners.append(jobs.content_changed_locked)
        jobs.load_locked()
        return jobs
