"""The rules for activities, broadcasts and alarms, in the pretend world of `support.am`."""

from collections import defaultdict
from functools import partial

from binderpy import Activity, AlarmManager, Bundle, Intent, IntentFilter, PendingResult
from binderpy.aidl.names import snake_case
from binderpy.app.activity import ActivityState, attach_activity
from binderpy.app.pending_intent import INTENT_SENDER_BROADCAST
from binderpy.app.runtime.activity_client_record import ActivityClientRecord
from support.am import FakeBinder, FakeProcess, World
from system_server.am.app_calls import AppCaller
from system_server.am.broadcasts.broadcast_record import BroadcastRecord

_QUIET = ("onPostCreate", "onPostResume")
_CALLBACKS = (
    *("onCreate", "onRestart", "onStart", "onResume", "onPause", "onStop", "onDestroy"),
    *("onNewIntent", "onActivityResult", "onSaveInstanceState", *_QUIET),
)


def short(name):
    return name.get_class_name().rpartition(".")[2]


def activity(name, attributes="", filters=""):
    exported = "" if "exported" in attributes else 'android:exported="true"'
    return f'<activity android:name=".{name}" {exported} {attributes}>{filters}</activity>'


def receiver(name, attributes="", priority=0, action="X", more=""):
    exported = "" if "exported" in attributes else 'android:exported="true"'
    return (
        f'<receiver android:name=".{name}" {exported} {attributes}>'
        f'<intent-filter android:priority="{priority}"><action android:name="{action}"/>{more}'
        "</intent-filter></receiver>"
    )


class Receiver:
    """An IIntentReceiver: a registered one, or one that waits for a result."""

    def __init__(self, process, name):
        self.name, self.results, self._binder = name, [], FakeBinder(process)

    def as_binder(self):
        return self._binder

    def perform_receive(self, intent, code, data, extras):
        self.intent = intent
        self.results.append((code, data))


class AppProcess(FakeProcess):
    """Its activities go through the real ActivityClientRecord."""

    def __init__(self, world, pid):
        super().__init__(world, pid)
        self.instances = {}

    def _does(self, work, report):
        """`report` goes to the activity manager, unless a callback in `work` hangs."""

        def run():
            work()
            if self.stuck:
                self.queue.appendleft(report)
            else:
                report()

        self.post(run)

    def _heard(self, name, callback, *shown):
        text = f"{name}.{callback}" + (f"({', '.join(map(str, shown))})" if shown else "")
        self.world.callbacks.append(text)
        self.stuck |= f"{name}.{callback}" in self.world.hang_in

    def _instance(self, token):
        instance, name = Activity(), short(token.name)
        state = ActivityState(token, token.name, None, None, self, None)
        attach_activity(instance, None, state)
        history = []
        self.world.histories.append(history)

        def call(callback, *args):
            state.super_called = True
            if callback == "onSaveInstanceState":
                args[0].put_int("pid", self.pid)
            shown = {"onActivityResult": args[:2], "onCreate": ["saved"] * (args != (None,))}
            if callback not in _QUIET:
                history.append(callback)
                self._heard(name, callback, *shown.get(callback, ()))

        for callback in _CALLBACKS:
            setattr(instance, snake_case(callback), partial(call, callback))
        return ActivityClientRecord(instance, state, token.info)

    def _report(self, token, what, *args):
        report = getattr(self.world.activities.supervisor, f"activity_{what}_locked")
        return self._if_ours(token, report, *args)

    def schedule_launch_activity(self, token, intent, info, state, results, new_intents):
        def work():
            self.instances[token] = self._instance(token)
            self.instances[token].create(state)

        self._does(work, lambda: None)
        self.schedule_resume_activity(token, results, new_intents)

    def schedule_start_activity(self, token):
        self._does(lambda: self.instances[token].start(), lambda: None)

    def schedule_resume_activity(self, token, results, new_intents):
        self._does(
            lambda: self.instances[token].resume(results, new_intents),
            self._report(token, "idle"),
        )

    def schedule_pause_activity(self, token, finished):
        def work():
            if finished:
                self.instances[token].state.finished = True
            self.instances[token].pause()

        self._does(work, self._report(token, "paused"))

    def schedule_stop_activity(self, token):
        state = []
        self._does(
            lambda: state.append(self.instances[token].stop()),
            lambda: self._report(token, "stopped", *state)(),
        )

    def schedule_destroy_activity(self, token):
        self._does(lambda: self.instances.pop(token).destroy(), self._report(token, "destroyed"))

    def dispatch_input_event(self, token, event_id, button):
        finish = self.world.activities.input.finish_input_event_locked
        self._does(
            lambda: self._heard(
                short(self.instances[token].activity.get_component_name()), "onClick"
            ),
            lambda: finish(self.pid, event_id, True),
        )

    def schedule_receiver(self, intent, info, code, data, extras, ordered, delivery_id):
        name = short(info.get_component_name())
        self._receive(name, intent, PendingResult(code, data, extras, ordered), delivery_id)

    def schedule_registered_receiver(
        self, receiver, intent, code, data, extras, ordered, sticky, delivery_id
    ):
        result = PendingResult(code, data, extras, ordered, sticky)
        self._receive(receiver.name, intent, result, delivery_id)

    def _receive(self, name, intent, result, delivery_id):
        def work():
            self._heard(name, "onReceive")
            self.world.received[name].append(intent)
            result.code, result.data = result.code + 1, (result.data or "") + name
            result.aborted = name in self.world.aborting

        def report():
            passed_on = result.code, result.data, result.extras
            if delivery_id:
                self.world.broadcasts.queue.finish_receiver_locked(
                    self.record, delivery_id, passed_on, result.aborted
                )

        self._does(work, report)


class ComponentWorld(World):
    """Each receiver adds 1 to the result's code, and its name to the result's data."""

    def __init__(self, root):
        self.histories, self.aborting, self.received = [], set(), defaultdict(list)
        super().__init__(root)
        self.activities, self.broadcasts = self.managers.activities, self.managers.broadcasts
        self.pending_intents, self.alarms = self.managers.pending_intents, self.managers.alarms

    def new_process(self, pid):
        return AppProcess(self, pid)

    def named(self, name="com.a"):
        """The running process of this name, or None."""
        found = (p for p in self.running.values() if p.record.process_name == name)
        return next(found, None)

    def kill_named(self, name="com.a", crash=None):
        self.run(self.die(self.named(name), crash))

    def uid_caller(self, package):
        """An app, as a caller that needs no process."""
        return AppCaller(self.shell.pid, self.packages.get_package_uid(package), package)

    # Activities

    @property
    def top(self):
        return self.activities.tasks.top_running_activity()

    def launch(self, name, flags=0, source=None, request_code=-1):
        """From the activity `source`, or else from the shell."""
        caller = self.caller(source and self.running.get(source.app.pid))
        intent = self.intent(name).add_flags(flags)
        starter = self.activities.starter
        return self.run(starter.start_activity_locked(caller, intent, None, source, request_code))

    def push(self, name, flags=0, request_code=-1):
        return self.launch(name, flags, self.top, request_code)

    def finish(self, code=0, record=None):
        self.run(
            self.activities.supervisor.finish_and_resume_locked(record or self.top, code, None)
        )

    def home(self):
        self.run(self.activities.supervisor.go_home_locked())

    def remove_task(self, task):
        self.run(self.activities.removal.remove_task_locked(task))

    def tap(self):
        outcomes = []
        self.run(self.activities.input.inject_locked("button", outcomes.append))
        return outcomes

    def stacks(self):
        """Such as ["A B", "C"]: the front task first, and each task's root first."""
        tasks = (task.running for task in self.activities.tasks)
        return [" ".join(short(each.name) for each in task) for task in tasks if task]

    # Broadcasts

    def send(self, intent="X", flags=0, by=None, permission=None, **options):
        """Returns the list that the final result goes into."""
        intent = (intent if isinstance(intent, Intent) else Intent(intent)).add_flags(flags)
        self.result_to = Receiver(self.shell, "result")
        caller = self.uid_caller(by) if by else self.caller()
        required = [permission] if permission else []
        record = BroadcastRecord(
            caller, intent, None, required, result_to=self.result_to, **options
        )
        self.run(self.broadcasts.broadcast_intent_locked(record))
        return self.result_to.results

    def register(self, name, by=None, action="X", priority=0, permission=None, flags=0):
        wanted = action if isinstance(action, IntentFilter) else IntentFilter(action)
        wanted.set_priority(priority)
        added = Receiver(by or self.shell, name)
        added.sticky = self.broadcasts.register_receiver_locked(
            self.caller(by), added, wanted, permission, flags
        )
        return self.run(added)

    # PendingIntents and alarms

    def pending(
        self, name="R", flags=0, code=0, by="com.a", kind=INTENT_SENDER_BROADCAST, **extras
    ):
        intent = self.intent(name).put_extras(Bundle(extras))
        creator = self.uid_caller(by)
        return self.pending_intents.get_intent_sender_locked(creator, kind, code, intent, flags)

    def send_pending(self, record, **options):
        return self.run(self.pending_intents.send_locked(record, **options))

    def set_alarm(
        self, seconds, operation, every=0, type=AlarmManager.ELAPSED_REALTIME, window=0, by="com.a"
    ):
        when = self.alarms.now() + round(seconds * 1000)
        when += self.boot_time if type in (AlarmManager.RTC, AlarmManager.RTC_WAKEUP) else 0
        caller = self.uid_caller(by) if by else self.caller()
        self.run(self.alarms.set_locked(caller, type, when, window, every * 1000, operation))
        return self.alarms.by_operation.get(operation)
