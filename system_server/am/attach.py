"""attachApplication: a new process reports in, and is sent the components that wait for it."""

from typing import NamedTuple

from binderpy.app.interfaces.i_application_thread import IApplicationThread
from system_server.am.activities.activity_supervisor import ActivitySupervisor
from system_server.am.broadcasts.broadcast_queue import BroadcastQueue
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.providers.content_providers import ContentProviders
from system_server.am.services.active_services import ActiveServices


class Attacher(NamedTuple):
    processes: ProcessList
    activities: ActivitySupervisor
    services: ActiveServices
    broadcasts: BroadcastQueue
    providers: ContentProviders

    def attach_application_locked(
        self, thread: IApplicationThread, pid: int, start_seq: int
    ) -> ProcessRecord | None:
        """Send a new process its work, in Android's order. Returns None if nobody asked for it."""
        app = self.processes.find_starting_locked(pid, start_seq)
        if app is None:
            return None
        with self.processes.host.step("attachApplicationLocked", process=app.process_name):
            providers = self.providers.generate_application_providers_locked(app)
            self.processes.bind_application_locked(app, thread, providers)
            self.activities.resume_top_activity_locked()
            if not app.dead:  # Each step may find that the process has died.
                self.services.attach_application_locked(app)
            if not app.dead:
                self.broadcasts.attach_application_locked(app)
        return app
