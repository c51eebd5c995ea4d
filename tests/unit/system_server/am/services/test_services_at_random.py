"""Starts, stops, binds and deaths in any order, with the processes running at any pace."""

import random
import re
from collections import defaultdict

import pytest
from support.am import World

from binderpy import Context, Notification

NAMES = ("S", "Neighbour", "Remote", "Isolated")


class Instance:
    """Accepts only the callbacks that one Service object may get, in an order that it may."""

    def __init__(self):
        self.alive, self.last_id = False, 0
        self.bindings = {}

    def call(self, text):
        callback, _, arguments = text.rstrip(")").partition("(")
        assert self.alive == (callback != "onCreate"), text
        self.alive = callback != "onDestroy"
        if callback == "onStartCommand":
            job, flags, start_id = arguments.split(", ")
            assert int(start_id) > self.last_id
            assert job != "None" or flags == "0"
            self.last_id = int(start_id)
        elif callback == "onDestroy":
            assert "bound" not in self.bindings.values()
            self.__init__()
        elif callback != "onCreate":
            before = {"onBind": None, "onRebind": "unbound", "onUnbind": "bound"}[callback]
            assert self.bindings.get(arguments) == before, text
            self.bindings[arguments] = "unbound" if callback == "onUnbind" else "bound"


class CheckedWorld(World):
    def __init__(self, root, seed):
        super().__init__(root)
        self.random = random.Random(seed)
        self.instances = defaultdict(Instance)
        self.connections, self.answers, self.awaited = [], [], 0

    def called(self, process, service, text):
        self.instances[process.pid, service.name].call(text)
        self.callbacks.append(text)

    def act(self):
        pick = self.random.choice
        name, process = pick(NAMES), pick(list(self.running.values()))
        client = process if process.record.thread and not process.record.isolated else None
        verbs = [
            *[lambda: self.observed_start(name, client)] * 2,
            lambda: self.stop(name),
            lambda: self.process(name) and self.stop_self(pick([-1, 1, 2]), name),
            *[lambda: self.random_bind(name, client)] * 2,
            lambda: self.connections and self.unbind(pick(self.connections)),
            lambda: process is not self.shell and self.die(process, pick([None, "crash"])),
            lambda: (
                self.process(name) and self.set_foreground(pick([0, 1]), Notification(), 1, name)
            ),
            lambda: self.advance(pick([0.5, 1, 11, 61, 2000])),
            lambda: self.random.random() < 0.1 and self.force_stop(),
            lambda: self.random.random() < 0.2 and self.processes.kill_background_locked(None, 500),
            self.change_habits,
        ]
        pick(verbs)()
        for _ in range(pick([0, 0, 1, 3, 30])):
            self.run_one(self.random.randrange(10))

    def observed_start(self, name, client):
        caller, promise = self.caller(client), self.random.random() < 0.2
        started = self.services.start_service_locked(
            caller, self.intent(name).put_extra("job", "job"), None, promise, self.hear
        )
        self.awaited += started.get_package_name() == "com.a"

    def hear(self, outcome):
        self.answers.append(outcome.error)

    def random_bind(self, name, client):
        intent = self.intent(name).set_action(self.random.choice("AB"))
        intent.set_flags(self.random.choice([0, 0, intent.FLAG_FROM_BACKGROUND]))
        flags = self.random.choice([0, Context.BIND_AUTO_CREATE, Context.BIND_AUTO_CREATE])
        self.connections.append(self.bind(intent, flags, client))

    def change_habits(self):
        pick = self.random.choice
        self.release()
        self.mode, self.rebind = pick([0, 1, 2, 3]), pick([False, True])
        self.hang_in = {pick(["onCreate", "onStartCommand", "onBind", "onDestroy", *"------"])}


@pytest.mark.parametrize("seed", range(6))
def test_callbacks_come_in_a_legal_order_and_nothing_is_left_over(tmp_path, seed):
    world = CheckedWorld(tmp_path, seed)
    world.install(
        "com.a",
        '<service android:name=".S"/><service android:name=".Neighbour"/>'
        '<service android:name=".Remote" android:process=":remote"/>'
        '<service android:name=".Isolated" android:isolatedProcess="true"/>',
        target_sdk=26 if seed % 3 == 0 else 25,
    )
    for _ in range(4):
        with world.at_once():
            for _ in range(100):
                world.act()
        world.release()
        check_clients(world)
        with world.at_once():
            for conn in world.connections:
                world.unbind(conn)
            for name in NAMES:
                world.stop(name)
        world.connections.clear()
        world.advance(3600)
        check_nothing_is_left(world)
    assert {"onUnbind(A)", "onDestroy", "onStartCommand(job, 0, 2)"} <= set(world.callbacks)


def check_clients(world):
    for conn in world.connections:
        heard = "".join(
            callback.removeprefix("on").removeprefix("Service")[0] for callback in conn.heard
        )
        assert re.fullmatch("(CD)*(C|B)?", heard), conn.heard
    for conn in world.connections:
        for record in world.services.bindings.by_binder.get(conn.dispatcher, ()):
            running = record.service.app is not None and not record.service.brought_down
            if running and not conn.process.frozen:
                assert conn.binder is record.binding.binder is not None


def check_nothing_is_left(world):
    services, processes = world.services, world.processes
    assert not any(each.alive for (pid, _), each in world.instances.items() if pid in world.running)
    assert not (services.by_name or services.pending or services.restarts.waiting)
    assert not (services.bindings.by_binder or world.shown())
    assert not processes.starting
    assert processes.timers.next_deadline() is None
    assert {world.shell.pid, *processes.by_pid} == set(world.running)
    assert len(processes.by_thread) == len(processes.by_name) + 1 == len(world.running)
    for app in processes.by_thread.values():
        assert not (app.services or app.executing_services or app.connections or app.isolated)
    assert len(world.answers) == world.awaited
