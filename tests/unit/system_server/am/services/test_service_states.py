"""The table of a service's states: every pair in it, and every pair that it leaves out."""

import itertools

import pytest

from system_server.am.services.service_states import NEXT_STATE, Event, State


def reach(world, state):
    """Bring a service to `state` by what apps do. Returns its record."""
    if state is State.INACTIVE:
        world.bind(flags=0)
        return world.record()
    world.attaches = state is not State.PENDING
    world.start()
    record = world.record()
    if state is State.RESTARTING:
        world.kill_host()
    elif state in (State.DESTROYING, State.DESTROYED):
        world.hang_in = {"onDestroy"} if state is State.DESTROYING else set()
        world.stop()
    return record


def kill_its_process(world):
    for app in world.processes:
        world.processes.kill_locked(app, "test")
    world.run()


ACTIONS = {
    "start": lambda world: world.start(),
    "bind": lambda world: world.bind(),
    "stop": lambda world: world.stop(),
    "kill": kill_its_process,
    "force-stop": lambda world: world.force_stop(),
    "wait 15 s": lambda world: world.advance(15),
}
# The state after each action, in the order above. A PENDING service's process never attaches.
AFTER = {
    State.INACTIVE: "RUNNING RUNNING DESTROYED INACTIVE DESTROYED INACTIVE",
    State.PENDING: "PENDING PENDING PENDING RESTARTING DESTROYED DESTROYED",
    State.RUNNING: "RUNNING RUNNING DESTROYED RESTARTING DESTROYED RUNNING",
    State.RESTARTING: "RUNNING RUNNING DESTROYED RESTARTING DESTROYED RUNNING",
    State.DESTROYING: "DESTROYING DESTROYING DESTROYING DESTROYED DESTROYED DESTROYING",
    State.DESTROYED: "DESTROYED DESTROYED DESTROYED DESTROYED DESTROYED DESTROYED",
}


@pytest.mark.parametrize(("state", "action"), list(itertools.product(State, ACTIONS)))
def test_what_each_action_does_in_each_state(world, state, action):
    record = reach(world, state)
    assert record.state is state
    ACTIONS[action](world)

    after = State[dict(zip(ACTIONS, AFTER[state].split(), strict=True))[action]]
    assert record.state is after
    assert (record in world.services.pending) == (after is State.PENDING)
    assert (record in world.services.restarts.waiting) == (after is State.RESTARTING)
    assert (record.app is not None) == (after in (State.RUNNING, State.DESTROYING))
    assert (record is world.record()) == (after not in (State.DESTROYING, State.DESTROYED))


@pytest.mark.parametrize(("state", "event"), list(itertools.product(State, Event)))
def test_an_event_follows_the_table_or_is_refused(world, state, event):
    record = reach(world, state)
    if (state, event) not in NEXT_STATE:
        with pytest.raises(AssertionError, match=f"{event.name} while it is {state.name}"):
            world.services.change_state_locked(record, event)
    else:
        world.services.change_state_locked(record, event)
    assert record.state is NEXT_STATE.get((state, event), state)
