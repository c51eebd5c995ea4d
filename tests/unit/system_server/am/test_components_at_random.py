"""Launches, broadcasts and alarms, with processes killed between any two steps of them."""

import random
import re

import pytest
from support.components import ComponentWorld, activity, receiver

from binderpy import Intent, PendingIntent
from binderpy.app.pending_intent import INTENT_SENDER_ACTIVITY, INTENT_SENDER_SERVICE
from system_server.am.activities.lifecycle import State

PACKAGES = ("com.a", "com.b")
ACTIVITIES = {
    "A": "",
    "Far": 'android:process=":far"',
    "Glass": 'android:theme="@style/Translucent"',
    "Task": 'android:launchMode="singleTask"',
    "Alone": 'android:launchMode="singleInstance"',
    "Once": 'android:noHistory="true"',
}
COMPONENTS = "".join(activity(*each) for each in ACTIVITIES.items()) + (
    receiver("R") + receiver("Q", 'android:process=":far"', 1) + '<service android:name=".S"/>'
)
ACTIVITY_FLAGS = [
    getattr(Intent, f"FLAG_ACTIVITY_{name}")
    for name in (
        *("NEW_TASK", "SINGLE_TOP", "CLEAR_TOP", "CLEAR_TASK"),
        *("MULTIPLE_TASK", "REORDER_TO_FRONT", "FORWARD_RESULT"),
    )
]
BROADCAST_FLAGS = [
    Intent.FLAG_RECEIVER_FOREGROUND,
    Intent.FLAG_RECEIVER_REPLACE_PENDING,
    Intent.FLAG_RECEIVER_FROM_SHELL,
]
HANGS = ["A.onPause", "A.onResume", "A.onStop", "Far.onDestroy", "A.onClick", "R.onReceive"]
HIDDEN = (State.STOPPED, State.DESTROYED, State.INITIALIZING)

# One instance's callbacks. The end may be missing, since its process may have been killed.
MAY_FOLLOW = {
    None: "onCreate",
    "onCreate": "onStart|onDestroy",
    "onStart": "onResume|onNewIntent|onActivityResult|onSaveInstanceState|onStop",
    "onNewIntent": "onNewIntent|onActivityResult|onResume",
    "onActivityResult": "onActivityResult|onResume",
    "onResume": "onPause",
    "onPause": "onResume|onNewIntent|onActivityResult|onSaveInstanceState|onStop",
    "onSaveInstanceState": "onStop",
    "onStop": "onRestart|onDestroy",
    "onRestart": "onStart",
    "onDestroy": "nothing",
}


class Monkey:
    def __init__(self, world, seed):
        self.world, self.random = world, random.Random(seed)
        self.answers = []  # Each is a list that must end with exactly one answer in it.

    def some(self, flags):
        return sum(flag for flag in flags if self.random.random() < 0.2)

    def name(self, *classes):
        return f"{self.random.choice(PACKAGES)}/.{self.random.choice(classes)}"

    def apps(self):
        return [p for p in self.world.running.values() if p is not self.world.shell]

    def with_one(self, choices, act):
        if choices := list(choices):
            act(self.random.choice(choices))

    def instances(self):
        records = self.world.activities.tasks.activities()
        return [
            each for each in records if each.has_instance and each.app.pid in self.world.running
        ]

    def launch(self):
        world, outcome = self.world, []
        source = self.random.choice([None, *self.instances()])
        flags, code = self.some(ACTIVITY_FLAGS), self.random.choice([-1, 1])
        result = world.launch(self.name(*ACTIVITIES), flags, source, code)
        if result >= 0:
            world.activities.watchers.watch_launch_locked(outcome.append, result)
            self.answers.append(outcome)

    def finish(self):
        self.with_one(self.instances(), lambda record: self.world.finish(-1, record))

    def home(self):
        self.world.home()

    def remove_task(self):
        self.with_one(self.world.activities.tasks, self.world.remove_task)

    def tap(self):
        self.answers += [self.world.tap(), at_rest := []]
        self.world.activities.watchers.watch_rest_locked(at_rest.append)

    def broadcast(self):
        self.world.aborting = {self.random.choice("RQ-")}
        ordered = self.random.random() < 0.6
        self.answers.append(self.world.send(flags=self.some(BROADCAST_FLAGS), ordered=ordered))

    def register(self):
        attached = [app for app in self.apps() if app.record.thread]
        priority = self.random.randrange(3)
        self.with_one(attached, lambda app: self.world.register("live", app, priority=priority))

    def unregister(self):
        broadcasts = self.world.broadcasts
        self.with_one(
            list(broadcasts.filters), lambda f: broadcasts.unregister_receiver_locked(f.receiver)
        )

    def alarm(self):
        name, kind = self.random.choice(
            [("R", 1), ("A", INTENT_SENDER_ACTIVITY), ("S", INTENT_SENDER_SERVICE)]
        )
        flags = self.some([PendingIntent.FLAG_ONE_SHOT, PendingIntent.FLAG_CANCEL_CURRENT])
        operation = self.world.pending(name, flags, kind=kind)
        self.world.set_alarm(self.random.randrange(20), operation, self.random.choice([0, 60]))

    def kill(self):
        def end(process):
            crashes = process.record.thread and self.random.random() < 0.3
            self.world.die(process, "ValueError" if crashes else None)

        self.with_one(self.apps(), end)

    def force_stop(self):
        self.world.force_stop(self.random.choice(PACKAGES))

    def hang(self):
        self.world.release()
        self.world.hang_in = {self.random.choice(HANGS)}

    def time_passes(self):
        self.world.time += self.random.choice([0.1, 1, 6, 12, 61])

    def act(self):
        weights = {
            self.launch: 6, self.finish: 3, self.home: 1, self.remove_task: 1, self.tap: 1,
            self.broadcast: 4, self.register: 2, self.unregister: 1, self.alarm: 2,
            self.kill: 4, self.force_stop: 0.5, self.hang: 1, self.time_passes: 2,
        }  # fmt: skip
        self.random.choices([*weights], [*weights.values()])[0]()
        for _ in range(self.random.choice([0, 1, 2, 4, 8, 30])):
            self.world.run_one(self.random.randrange(12))
            assert len(self.world.activities.supervisor.in_state(State.RESUMED)) <= 1


def run_at_random(root, seed):
    world = ComponentWorld(root)
    for package in PACKAGES:
        world.install(package, COMPONENTS)
    monkey = Monkey(world, seed)
    with world.at_once():
        for _ in range(120):
            monkey.act()
    world.release()
    for operation in list(world.alarms.by_operation):
        world.alarms.remove_locked(operation)
    world.advance(300)

    assert [len(answers) for answers in monkey.answers] == [1] * len(monkey.answers)
    for history in world.histories:
        for before, after in zip([None, *history], history, strict=False):
            assert re.fullmatch(MAY_FOLLOW[before], after), history
    records, visible = world.activities.tasks.activities(), world.activities.tasks.visible()
    for record in records:
        shown = [State.RESUMED] if record is world.top else [State.PAUSED]
        assert record.state in (shown if record in visible else HIDDEN), record
        assert not record.finishing
    instances = {token for app in monkey.apps() for token in app.instances}
    assert instances == {record for record in records if record.has_instance}
    assert not world.broadcasts.queue.records
    assert not world.broadcasts.queue._queues

    for package in PACKAGES:
        world.force_stop(package)
    assert not (monkey.apps() or world.processes.by_name or world.broadcasts.filters)
    assert not (list(world.activities.tasks) or world.activities.removal._waiting_to_kill)
    assert world.processes.timers.next_deadline() is None


@pytest.mark.parametrize("seed", range(30))
def test_a_kill_at_any_step_leaves_a_legal_state_and_nothing_behind(tmp_path, seed):
    run_at_random(tmp_path, seed)
