"""What being on the screen lets an app start. Other apps may start no activity, at any target.

Android's class for this is BackgroundActivityStartController.
"""

from binderpy.app.activity_options import ActivityOptions
from binderpy.content.context import Context
from binderpy.os.build import Build
from system_server.am.activities.lifecycle import State
from system_server.am.activities.tasks import TaskList
from system_server.am.processes.priority import ProcessState
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.caller import Caller
from system_server.core.pending_intents import Sender
from system_server.core.permissions import START_ACTIVITIES_FROM_BACKGROUND, SYSTEM_ALERT_WINDOW
from system_server.core.privileges import Privilege

LAUNCH_GRACE_PERIOD = 10.0  # After one of its activities was launched or has finished.
VISIBLE_GRACE_PERIOD = 5.0  # After it was last seen. This allows only foreground services.
_NOT_YET_HIDDEN = State.RESUMED, State.PAUSING, State.PAUSED


class BackgroundStarts:
    def __init__(self, processes: ProcessList, tasks: TaskList) -> None:
        self._processes, self._tasks = processes, tasks
        self._host, self._packages = processes.host, processes.packages
        # When each process's grace periods end.
        self._launch_grace: dict[ProcessRecord, float] = {}
        self._visible_grace: dict[ProcessRecord, float] = {}
        self._home_pressed = False

    # What happens on the screen

    def launched_or_finished(self, app: ProcessRecord) -> None:
        if not (self._home_pressed or app.dead):
            self._launch_grace[app] = self._host.now() + LAUNCH_GRACE_PERIOD

    def hidden(self, app: ProcessRecord) -> None:
        if not app.dead:
            self._visible_grace[app] = self._host.now() + VISIBLE_GRACE_PERIOD

    def stop_app_switches(self) -> None:
        """The user has pressed Home, and the app that was in front must not bring itself back."""
        self._home_pressed = True
        self._launch_grace.clear()

    def resume_app_switches(self) -> None:
        self._home_pressed = False

    def forget(self, app: ProcessRecord) -> None:
        self._launch_grace.pop(app, None)
        self._visible_grace.pop(app, None)

    # What follows from it

    def may_start_activity(self, caller: Caller) -> bool:
        uid = caller.uid
        if any(
            self._packages.holds(uid, permission)  # Root and the system hold every permission.
            for permission in (START_ACTIVITIES_FROM_BACKGROUND, SYSTEM_ALERT_WINDOW)
        ):
            return True
        if not caller.pid:  # It is a PendingIntent's creator, whose processes earn it nothing.
            return self._is_visible(uid) and not self._home_pressed
        lent = self._processes.allow_lists.privileges_of(uid)
        if Privilege.TRAMPOLINE in lent and not self._packages.targets(uid, Build.VERSION_CODES.S):
            return True
        return Privilege.ACTIVITIES in lent | self.privileges_of(uid)

    def why_blocked(self, caller: Caller, activity: str) -> str:
        lent = self._processes.allow_lists.privileges_of(caller.uid)
        if caller.pid and Privilege.TRAMPOLINE in lent:
            return (
                f"Indirect notification activity start (trampoline) from {caller.package} blocked: "
                f"from target 31, a notification's receiver or service may not start {activity}. "
                "Give the notification a PendingIntent from PendingIntent.get_activity."
            )
        return (
            f"Background activity launch blocked: {caller.package} (uid {caller.uid}) is not on "
            f"the screen, so it may not start {activity}. Post a notification with a content "
            "intent, or request SYSTEM_ALERT_WINDOW and allow it with `amctl appops set`."
        )

    def privileges_of(self, uid: int) -> Privilege:
        held = Privilege.NONE
        if self._is_visible(uid):
            held |= Privilege.IN_USE if self._home_pressed else Privilege.ON_SCREEN
        now = self._host.now()
        for app in (each for each in self._processes if each.uid == uid):
            if (
                now < self._launch_grace.get(app, 0)
                or self._is_in_a_visible_task(app)
                or self._has_a_client_that_lends(app)
                or self._processes.priority(app).state == ProcessState.PERSISTENT
            ):
                return Privilege.ON_SCREEN
            if now < self._visible_grace.get(app, 0):
                held |= Privilege.FOREGROUND_SERVICES
        return held

    def lent_by(self, sender: Sender) -> Privilege:
        """Return what goes with another app's PendingIntent when this app sends it."""
        if self.acts_for_the_user(sender):
            return Privilege.ON_SCREEN
        opted_in = sender.mode == ActivityOptions.MODE_BACKGROUND_ACTIVITY_START_ALLOWED
        opted_out = sender.mode == ActivityOptions.MODE_BACKGROUND_ACTIVITY_START_DENIED
        if opted_out or not self._is_visible(sender.uid):
            return Privilege.NONE
        lends_all = opted_in or self._lends_unasked(sender.uid)
        return Privilege.ON_SCREEN if lends_all else Privilege.IN_USE

    def acts_for_the_user(self, sender: Sender) -> bool:
        """Whether it sends as the status bar does for a tap. A test imitates a tap in this way."""
        opted_in = sender.mode == ActivityOptions.MODE_BACKGROUND_ACTIVITY_START_ALLOWED
        return opted_in and self._packages.holds(sender.uid, START_ACTIVITIES_FROM_BACKGROUND)

    def _is_visible(self, uid: int) -> bool:
        visible = self._tasks.visible()
        return any(
            record.app is not None
            and record.app.uid == uid
            and (record in visible or record.state in _NOT_YET_HIDDEN)
            for record in self._tasks.activities()
        )

    def _is_in_a_visible_task(self, app: ProcessRecord) -> bool:
        tasks = {record.task for record in self._tasks.visible()}
        return any(record.app is app for task in tasks for record in task.activities)

    def _has_a_client_that_lends(self, app: ProcessRecord) -> bool:
        return any(
            self._lends_by_binding(client.uid, flags)
            for service in app.services
            for client, flags in service.clients
            if client.uid != app.uid
        )

    def _lends_by_binding(self, uid: int, flags: int) -> bool:
        if flags & Context.BIND_ALLOW_BACKGROUND_ACTIVITY_STARTS:
            return self._packages.holds(uid, START_ACTIVITIES_FROM_BACKGROUND)
        opted_in = bool(flags & Context.BIND_ALLOW_ACTIVITY_STARTS)
        return (opted_in or self._lends_unasked(uid)) and self._is_visible(uid)

    def _lends_unasked(self, uid: int) -> bool:
        return not self._packages.targets(uid, Build.VERSION_CODES.UPSIDE_DOWN_CAKE)
