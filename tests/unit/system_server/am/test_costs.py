"""A request takes as many steps after hundreds of its kind as after a few."""

import sys

import pytest
from support.components import receiver

from binderpy import Context, Intent, Service
from system_server.am.processes import process_list


def calls_made_by(work):
    """Counts function calls, which a busy machine does not change as it does a time."""
    calls = []
    sys.setprofile(lambda frame, event, arg: calls.append(event))
    try:
        work()
    finally:
        sys.setprofile(None)
    return len(calls)


def bind(world, number):
    world.bind(world.intent().set_action(f"a{number}"))


def bind_then_unbind(world, number):
    world.bind(flags=Context.BIND_WAIVE_PRIORITY)
    world.unbind(world.bind(world.intent().set_action(f"a{number}")))


def start(world, number):
    world.mode = Service.START_REDELIVER_INTENT
    world.start(foreground=False)


def register_then_send(world, number):
    world.register("kept", action=f"a{number}")
    world.broadcasts.unregister_receiver_locked(world.register("gone", action=f"a{number}"))
    world.send(f"a{number}")


def send_sticky_then_register(world, number):
    world.send(Intent(f"a{number}"), sticky=True)
    world.register("kept", action=f"a{number}")


def set_alarm(world, number):
    world.set_alarm(1000 + number, world.pending(code=number), window=-1)


@pytest.mark.parametrize(
    ("request_", "target"),
    [
        (bind, 34),
        (bind_then_unbind, 34),
        (start, 25),
        (register_then_send, 34),
        (send_sticky_then_register, 34),
        (set_alarm, 34),
    ],
)
def test_a_late_request_costs_what_an_early_one_does(world, request_, target):
    world.install("com.a", '<service android:name=".S"/>', receiver("R"), target_sdk=target)
    world.bind()

    def cheapest_of(numbers):  # Now and then a request also sweeps the cancelled timers.
        return min(calls_made_by(lambda n=n: request_(world, n)) for n in numbers)

    early = cheapest_of(range(5))
    for number in range(5, 300):
        request_(world, number)
    assert cheapest_of(range(300, 305)) < early + 100


@pytest.mark.parametrize(("verb", "target"), [("bind", 34), ("start", 25)])
def test_a_new_process_has_no_other_priority_worked_out(world, monkeypatch, verb, target):
    parts = (f'<service android:name=".S{n}" android:process=":p{n}"/>' for n in range(3))
    world.install("com.a", "".join(parts), target_sdk=target)
    world.checks_targets, request = False, getattr(world, verb)
    request("S0")
    request("S1")
    asked, compute = set(), process_list.compute_priority
    monkeypatch.setattr(
        process_list,
        "compute_priority",
        lambda app, managers: asked.add(app) or compute(app, managers),
    )
    request("S2")
    assert asked - {world.shell.record} == {world.process("S2").record}
