"""The activity manager's rules with no device under them: pretend processes, and a plain clock."""

import itertools
import json
import re
from collections import deque
from contextlib import contextmanager, nullcontext

from binderpy import (
    ComponentName,
    Context,
    DeadObjectException,
    Intent,
    NotificationChannel,
    Service,
)
from binderpy.app.content_provider_holder import ContentProviderHolder
from binderpy.app.runtime.service_dispatcher import ServiceDispatcher
from support.packages import Packages
from system_server.am.app_calls import AppCaller
from system_server.am.processes.component_manager import ComponentManager
from system_server.managers import Managers
from system_server.pm.package_queries import PackageQueries


class FakeBinder:
    def __init__(self, process):
        self.process = process

    def is_binder_alive(self):
        return self.process.alive

    def link_to_death(self, recipient):
        if not self.process.alive:
            raise DeadObjectException()
        self.process.recipients.append(recipient)

    def unlink_to_death(self, recipient):
        if recipient in self.process.recipients:
            self.process.recipients.remove(recipient)


class FakeProcess:
    """An IApplicationThread. Its main thread is a queue, which `World.run` works through."""

    def __init__(self, world, pid):
        self.world, self.pid, self.record = world, pid, None
        self.alive, self.stuck = True, False
        self.frozen = self.called_while_frozen = False
        self.has_open_call, self.trims = False, []
        self.queue, self.recipients = deque(), []
        self._binder = FakeBinder(self)

    def as_binder(self):
        return self._binder

    def post(self, work):
        if not self.alive:
            raise DeadObjectException()
        self.queue.append(work)

    def _callback(self, token, text, answer):
        def work():
            self.world.called(self, token, text)
            if text.partition("(")[0] in self.world.hang_in:
                self.stuck = True
                self.queue.appendleft(answer)
            else:
                answer()

        self.post(work)

    def _if_ours(self, token, report, *args):
        return lambda: token.app is self.record and report(token, *args)

    def _done(self, token):
        return self._if_ours(token, self.world.services.service_done_executing_locked)

    def bind_application(self, process_name, info, providers):
        self.providers = [each.name.rpartition(".")[2] for each in providers]
        self.post(lambda: self._publish(providers))

    def schedule_install_provider(self, provider):
        self.post(lambda: self._publish([provider]))

    def _publish(self, providers):
        if providers and "publish" not in self.world.hang_in:
            holders = [ContentProviderHolder(info, FakeBinder(self)) for info in providers]
            self.world.managers.providers.publish_content_providers_locked(self.record, holders)

    def schedule_crash(self, message, exception_name):
        self.post(lambda: self.world.die(self, crash=message))

    def schedule_trim_memory(self, level):
        self.post(lambda: self.trims.append(level))

    def schedule_create_service(self, token, info):
        self._callback(token, "onCreate", self._done(token))

    def schedule_service_args(self, token, task_removed, start_id, flags, intent):
        job = intent and intent.get_string_extra("job")
        text = "onTaskRemoved" if task_removed else f"onStartCommand({job}, {flags}, {start_id})"
        mode = Service.START_TASK_REMOVED_COMPLETE if task_removed else self.world.mode
        finished = self.world.services.start_finished_locked
        self._callback(token, text, self._if_ours(token, finished, start_id, mode))

    def schedule_bind_service(self, token, intent, rebind):
        if rebind:
            return self._callback(token, _with_action("onRebind", intent), self._done(token))
        binder = None if self.world.null_binder else FakeBinder(self)
        publish = self._if_ours(token, self.world.services.publish_service_locked, intent, binder)
        return self._callback(token, _with_action("onBind", intent), publish)

    def schedule_unbind_service(self, token, intent):
        again = self._if_ours(token, self.world.services.unbind_finished_locked, intent)
        answer = again if self.world.rebind else self._done(token)
        self._callback(token, _with_action("onUnbind", intent), answer)

    def schedule_timeout_service(self, token, start_id):
        self._callback(token, f"onTimeout({start_id})", lambda: None)

    def schedule_stop_service(self, token):
        self._callback(token, "onDestroy", self._done(token))


def _with_action(callback, intent):
    return f"{callback}({intent.get_action()})" if intent.get_action() else callback


class Connection:
    """A ServiceConnection behind the real dispatcher. `take` gives what it has heard."""

    def __init__(self, process):
        self.process, self.heard, self.binder, self.bound = process, [], None, None
        self.dispatcher = ServiceDispatcher(self, process.queue.append)

    def on_service_connected(self, name, binder):
        self._hear("onServiceConnected", binder)

    def on_service_disconnected(self, name):
        self._hear("onServiceDisconnected")

    def on_binding_died(self, name):
        self._hear("onBindingDied")

    def on_null_binding(self, name):
        self._hear("onNullBinding")

    def _hear(self, callback, binder=None):
        self.heard.append(callback)
        self.binder = binder

    def take(self):
        heard, self.heard = self.heard, []
        return heard


class FakePackages(PackageQueries):
    def __init__(self, table):
        super().__init__(table, set())
        self.saved_marks = []

    def set_package_stopped_state(self, package, stopped):
        changed = stopped != (package in self._stopped)
        (self._stopped.add if stopped else self._stopped.discard)(package)
        return changed

    def save_stopped_state(self, package):
        self.saved_marks.append((package, package in self._stopped))


class FakeStore:
    """Keeps JSON, as the files do."""

    def __init__(self):
        self.files = {}

    def packages(self, format):
        return [package for name, package in self.files if name == format.name]

    def load(self, format, package, decode):
        return [decode(each) for each in json.loads(self.files.get((format.name, package), "[]"))]

    def save(self, format, package, records):
        self.files[format.name, package] = json.dumps(records)

    def problem(self, format, package):
        return None


class World:
    """The rules' Host, and the apps too. Each verb runs the device until it is quiet."""

    def __init__(self, root):
        self.installer = Packages(root)
        self.packages = FakePackages(self.installer.table)
        self.time, self.timeouts = 1000.0, True
        self.lines, self.events, self.anrs, self.callbacks = [], [], [], []
        self.running, self._pids, self._effects = {}, itertools.count(100), deque()
        # How the pretend apps behave:
        self.mode, self.rebind, self.null_binder = Service.START_STICKY, False, False
        self.hang_in, self.attaches, self.auto_run = set(), True, True
        self.unattached, self.checks_targets = [], True
        self.store, self.exit_code = FakeStore(), -9

        self.boot_time = 1_700_000_000_000
        self.managers = Managers(
            self, ComponentManager(), self.packages, 1, lambda: self.boot_time * 1_000_000
        )
        self.processes, self.services = self.managers.processes, self.managers.services
        self.shell = self.outside()

    # Host

    def now(self):
        return self.time

    def real_now(self):
        return self.time

    def timeouts_enabled(self):
        return self.timeouts

    def log(self, priority, text, tag=None):
        self.lines.append(text)

    def write_event(self, tag, *values):
        self.events.append((tag, *values))

    def step(self, *args, **details):
        return nullcontext()

    caused_by = step

    def cause(self, *args, **details):
        return 0

    mark = cause

    def after_unlock(self, effect):
        self._effects.append(effect)

    def fork(self, app):
        self._effects.append(lambda: self._fork(app))

    def kill(self, app, reason):
        if app.pid in self.running:
            self._end(self.running[app.pid])

    def report_anr(self, app, reason):
        self.anrs.append(reason)
        self._effects.append(lambda: self.processes.anr_reported_locked(app))

    def ask_exit_code(self, app, answer):
        self._effects.append(lambda: answer(self.exit_code))

    def freeze(self, app):
        process = self.running.get(app.pid)
        if process and not process.has_open_call:
            process.frozen = True
        return bool(process and process.frozen)

    def was_called_while_frozen(self, app):
        return app.pid in self.running and self.running[app.pid].called_while_frozen

    def thaw(self, app):
        if app.pid in self.running:
            self.running[app.pid].frozen = False

    # The pretend OS

    def new_process(self, pid):
        return FakeProcess(self, pid)

    def _spawn(self):
        process = self.new_process(next(self._pids))
        self.running[process.pid] = process
        return process

    def _fork(self, app):
        process = self._spawn()
        process.record = app
        self.unattached.append(process)
        self.processes.process_started_locked(app, process.pid)

    def _end(self, process):
        process.alive = False
        del self.running[process.pid]
        for recipient in list(process.recipients):
            recipient()

    def die(self, process, crash=None):
        if crash:
            self.processes.handle_app_crash_locked(process.record, crash)
        self._end(process)
        if process.record.thread is not None:
            self._effects.append(lambda: self.processes.app_died_locked(process.record))

    def called(self, process, service, text):
        name = service.name.get_class_name().rpartition(".")[2]
        self.callbacks.append(text if name == "S" else f"{name}.{text}")

    def run_one(self, choice=0):
        """Do one of the things that could happen next. False: there is none."""
        able = (p for p in self.running.values() if not (p.stuck or p.frozen))
        queues = [self._effects, *(p.queue for p in able)]
        options = [lambda queue=queue: queue.popleft()() for queue in queues if queue]
        if self.attaches and self.unattached:
            options.append(self._attach)
        if (deadline := self.processes.timers.next_deadline()) and deadline <= self.time:
            options.append(self.processes.timers.run_due)
        if options:
            options[choice % len(options)]()
        self.end_event()
        return bool(options)

    def end_event(self):
        """Also check that the event has named every process whose priority it changed."""
        self.processes.update_oom_adj_locked()
        if self.checks_targets:
            before = self._effects_of_priorities()
            for app in self.processes:
                self.processes.enqueue_oom_adj_target(app)
            self.processes.update_oom_adj_locked()
            assert self._effects_of_priorities() == before

    def _effects_of_priorities(self):
        freezer, uids = self.processes.freezer, self.processes.background_limits._uids
        return (
            {*freezer._pending},
            {*freezer._on_screen},
            {app for app in self.processes if app.frozen},
            {uid: (r.idle, r.going_idle, {*r.in_foreground}) for uid, r in uids.items()},
        )

    def _attach(self):
        process = self.unattached.pop(0)
        if process.alive:
            start_seq = process.record.start_seq
            self.managers.attacher.attach_application_locked(process, process.pid, start_seq)

    def run(self, result=None):
        self.end_event()
        while self.auto_run and self.run_one():
            pass
        return result

    @contextmanager
    def at_once(self):
        """No process gets to run between the verbs in the block."""
        self.auto_run = False
        yield
        self.auto_run = True
        self.run()

    def advance(self, seconds):
        end = self.time + seconds
        while (deadline := self.processes.timers.next_deadline()) and deadline <= end:
            self.time = max(self.time, deadline)
            while self.run_one():
                pass
        self.time = end

    def release(self):
        """Callbacks that hang now return."""
        self.hang_in = set()
        for process in self.running.values():
            process.stuck = False
        self.run()

    # Verbs. A service is "S" for com.a/.S, or "com.b/.S".

    def install(self, package="com.a", *parts, **options):
        self.installer.add(package, *parts, **options)
        self.packages._table = self.installer.table
        return self.packages.get_package_uid(package)

    def outside(self, uid=0):
        process = self._spawn()
        info = self.packages.get_application_info("android")
        process.record = self.processes.add_outside_locked(process, "test", info, process.pid, uid)
        return process

    def caller(self, process=None):
        app = (process or self.shell).record
        return AppCaller(app.pid, app.uid, app.info.package_name, app)

    def intent(self, name="S"):
        if isinstance(name, Intent):
            return name
        flat = name if "/" in name else f"com.a/.{name}"
        return Intent().set_component(ComponentName.unflatten_from_string(flat))

    def record(self, name="S"):
        return self.services.by_name.get(self.intent(name).get_component())

    def process(self, name="S"):
        """The process in which a service has an instance, or None."""
        record = self.record(name)
        return record and record.app and self.running.get(record.app.pid)

    def start(self, name="S", job="job", by=None, foreground=False):
        intent = self.intent(name).put_extra("job", job)
        started = self.services.start_service_locked(self.caller(by), intent, None, foreground)
        return self.run(started)

    def stop(self, name="S", by=None):
        return self.run(self.services.stop_service_locked(self.caller(by), self.intent(name), None))

    def stop_self(self, start_id=-1, name="S"):
        return self.run(self.services.stop_service_token_locked(self.record(name), start_id))

    def bind(self, name="S", flags=Context.BIND_AUTO_CREATE, by=None, conn=None):
        conn = conn or Connection(by or self.shell)
        conn.bound = self.services.bind_service_locked(
            self.caller(conn.process), self.intent(name), None, conn.dispatcher, flags
        )
        return self.run(conn)

    def unbind(self, conn):
        conn.dispatcher.forget()
        return self.run(self.services.unbind_service_locked(conn.dispatcher))

    def set_foreground(self, notification_id, notification=None, flags=0, name="S", type=-1):
        foreground = self.services.foreground
        foreground.set_service_foreground_locked(
            self.record(name), notification_id, notification, flags, type
        )
        self.run()

    def add_channel(self, channel_id="work", package="com.a", importance=3):
        channel = NotificationChannel(channel_id, "Work", importance)
        self.managers.notifications.channels.create(package, [channel])

    def shown(self, package="com.a"):
        """The titles of the app's notifications, by id."""
        records = self.managers.notifications.by_package.get(package, {})
        return {key[1]: record.notification.title for key, record in records.items()}

    def kill_host(self, name="S"):
        self.run(self.die(self.process(name)))

    def crash_host(self, name="S"):
        self.run(self.die(self.process(name), crash="ValueError"))

    def force_stop(self, package="com.a"):
        uid = self.packages.get_package_uid(package)
        self.run(self.managers.package_events.force_stop_locked(package, uid, "test"))

    # What happened

    def take(self):
        callbacks, self.callbacks = self.callbacks, []
        return callbacks

    def adj(self, name="S"):
        return self.processes.priority(self.process(name).record).adj

    def restart_delays(self):
        """In seconds, as the log gives them."""
        found = re.findall(r"Scheduling restart .* in (\d+)ms", "\n".join(self.lines))
        return [int(milliseconds) / 1000 for milliseconds in found]

    def logged(self, regex):
        return [line for line in self.lines if re.search(regex, line)]
