"""The driver's rules at their edges. tests/integration/ipc has them in real processes."""

import itertools

import pytest
from support.driver_rules import World, objects_in, parcel

from binderpy.base.hang_timer import HANG_SECONDS, MAX_HANG_SECONDS
from binderpy.driver.idleness import Idleness
from binderpy.driver.rules import lifetime, objects, transactions
from binderpy.driver.rules.records import ProtocolViolation, Refusal
from binderpy.wire.envelope import (
    BR_DEAD_BINDER,
    BR_RELEASE,
    BR_RESULT,
    BR_TRANSACTION,
    BUFFER_SIZE,
)
from binderpy.wire.fault_spec import FaultSpec
from binderpy.wire.status import DEAD_OBJECT, FAILED_TRANSACTION, OK, TIMED_OUT, Reason


class Pair(World):
    """A client's thread that holds `handle`, and a server with one pool thread."""

    def __init__(self):
        super().__init__()
        self.client, self.server = self.process("client", 10001), self.process("server")
        self.caller, self.worker = self.thread(self.client), self.thread(self.server, pool=True)
        self.handle = self.connect(self.client, self.server)

    def request(self, *objects, **options):
        self.call(self.caller, self.handle, *objects, **options)

    def served(self):
        return self.take(self.worker, BR_TRANSACTION)

    def fault(self, action, **options):
        return self.driver.faults.add(FaultSpec(action, "IFoo.bar", **options).checked())


@pytest.fixture
def w():
    return Pair()


def test_a_new_handle_takes_the_lowest_free_number(w):
    assert [w.connect(w.client, w.server, address) for address in (2, 3, 4)] == [2, 3, 4]
    for handle in (3, 2):
        w.driver.objects.release(w.client, handle, 1, 0)
    assert [w.connect(w.client, w.server, address) for address in (5, 6, 7)] == [2, 3, 5]


def test_a_release_that_crosses_a_new_message_frees_nothing(w):
    w.connect(w.client, w.server)
    w.driver.objects.release(w.client, w.handle, 1, 0)
    assert w.quiet(w.worker)
    w.driver.objects.release(w.client, w.handle, 1, 0)
    assert w.take(w.worker, BR_RELEASE)[3:] == (1, 2)


def test_a_message_holds_its_target_after_the_sender_drops_it(w):
    spare = w.thread(w.server, pool=True)
    w.request(oneway=True)
    w.driver.objects.release(w.client, w.handle, 1, 0)
    w.take(spare, BR_TRANSACTION)
    assert w.quiet(w.worker)
    w.done(spare)
    w.take(spare, BR_RELEASE)


def test_binders_in_a_refused_request_are_given_back_and_descriptors_closed(w):
    pool = w.thread(w.client, pool=True)
    w.request(("handle", 99), ("binder", 7), ("fd", 5))
    assert w.status(w.caller) == FAILED_TRANSACTION
    assert w.take(pool, BR_RELEASE)[3:] == (7, 1)
    assert w.closed == [5]


@pytest.mark.parametrize("offsets", [[2], [0, 4], [-4], [48]])
def test_an_object_table_that_lies_is_refused(w, offsets):
    payload = parcel(("binder", 7), size=48)
    payload.offsets = offsets
    w.driver.transact(w.caller, w.handle, 1, 0, "", 0, payload)
    assert w.status(w.caller) == FAILED_TRANSACTION


def test_handle_zero_is_dead_without_a_manager_and_has_only_one(w):
    w.call(w.caller, 0)
    assert w.status(w.caller) == DEAD_OBJECT
    w.driver.objects.set_manager(w.server, 9)
    with pytest.raises(Refusal, match="is the context manager"):
        w.driver.objects.set_manager(w.client, 9)
    assert w.connect(w.client, w.server, 9) == 0


def test_a_process_holds_only_so_many_proxies(w, monkeypatch):
    monkeypatch.setattr(objects, "MAX_OBJECTS", 2)
    w.request()
    w.reply(w.worker, ("binder", 2), ("binder", 3))
    assert w.status(w.caller) == FAILED_TRANSACTION


@pytest.mark.parametrize(
    ("size", "binders", "oneway", "status"),
    [
        (BUFFER_SIZE, 0, False, None),
        (BUFFER_SIZE + 1, 0, False, FAILED_TRANSACTION),
        (BUFFER_SIZE - 8, 1, False, None),
        (BUFFER_SIZE - 4, 1, False, FAILED_TRANSACTION),
        (520_192, 0, True, OK),
        (520_193, 0, True, FAILED_TRANSACTION),
    ],
)
def test_what_fits_the_buffer(w, size, binders, oneway, status):
    w.request(*[("binder", 7)] * binders, size=size, oneway=oneway)
    assert (None if w.quiet(w.caller) else w.status(w.caller)) == status


def test_a_message_needs_one_gap(w):
    callers = [w.thread(w.client) for _ in range(3)]
    w.call(callers[0], w.handle, size=400_000)
    w.call(callers[1], w.handle, size=200_000)
    w.reply(w.worker)
    w.call(callers[2], w.handle, size=500_000)
    status, reason, why, _ = w.take(callers[2])[1]
    assert reason is Reason.NO_ROOM
    assert (status, w.server.buffer.used) == (FAILED_TRANSACTION, 200_000)
    assert "1 x IFoo.bar from client" in why


def test_a_reply_holds_its_room_until_it_is_freed(w):
    w.request()
    w.reply(w.worker, size=900_000)
    buffer = w.take(w.caller)[2]
    assert w.client.buffer.used == 900_000
    w.driver.free_buffer(w.client, buffer)
    assert w.client.buffer.used == 0


def test_a_spammer_is_warned_of_once(w):
    for _ in range(100):
        w.request(size=5000, oneway=True)
        assert w.status(w.caller) == OK
    assert len(w.warnings) == 1


def test_a_thread_is_asked_for_only_when_none_is_idle_or_coming(w):
    w.server.max_threads = 1
    asked = []
    for requested in (True, False, None):
        w.call(w.thread(w.client), w.handle)
        asked.append(w.served()[1])
        if requested is not None:
            w.worker = w.thread(w.server, pool=True, requested=requested)
    assert asked == [True, False, False]


def test_the_pid_is_zero_once_the_caller_has_died(w):
    w.call(w.thread(w.client), w.handle)
    w.request()
    assert w.served()[6:8] == (w.client.pid, 10001)
    w.die(w.client)
    w.reply(w.worker)
    assert w.served()[6:8] == (0, 10001)


def test_a_death_in_mid_chain_is_answered_after_the_nested_call_returns(w):
    third = w.process("third")
    far = w.thread(third, pool=True)
    w.request()
    w.call(w.worker, w.connect(w.server, third))
    w.call(far, w.connect(third, w.client))
    w.take(w.caller, BR_TRANSACTION)
    w.die(w.server)
    assert w.quiet(w.caller)
    w.reply(w.caller)
    assert w.status(w.caller) == DEAD_OBJECT


def test_endless_nesting_is_refused(w):
    back = w.connect(w.server, w.client)
    for _ in range(transactions.MAX_NESTING):
        w.request()
        w.served()
        w.call(w.worker, back)
        w.take(w.caller, BR_TRANSACTION)
    w.request()
    assert "nested over" in w.take(w.caller)[1].text


def test_a_serving_thread_that_ends_fails_its_call(w):
    w.request()
    lifetime.thread_gone(w.driver, w.worker)
    assert w.status(w.caller) == DEAD_OBJECT


def test_a_queued_call_that_is_given_up_never_runs(w):
    w.call(w.thread(w.client), w.handle)
    w.served()
    w.request()
    w.driver.give_up(w.caller, 1)
    assert w.status(w.caller) == TIMED_OUT
    w.reply(w.worker)
    assert w.quiet(w.worker)


def test_giving_up_after_the_reply_left_changes_nothing(w):
    w.request()
    w.reply(w.worker)
    w.driver.give_up(w.caller, 1)
    assert w.status(w.caller) == OK
    assert w.quiet(w.caller)


def test_only_the_innermost_call_can_be_answered(w):
    with pytest.raises(ProtocolViolation):
        w.reply(w.worker)
    w.request()
    with pytest.raises(ProtocolViolation):
        w.request()


def test_a_late_link_fires_at_once_and_a_released_one_never(w):
    pool = w.thread(w.client, pool=True)
    w.driver.objects.link(w.client, w.handle, 1)
    w.driver.objects.release(w.client, w.handle, 0, 1)
    w.die(w.server)
    assert w.quiet(pool)
    w.driver.objects.link(w.client, w.handle, 2)
    assert w.take(pool, BR_DEAD_BINDER)[3] == 2


def test_a_binder_comes_home_as_itself(w):
    w.request(("handle", w.handle), ("binder", 7))
    assert objects_in(w.served()) == [("binder", 1), ("handle", 1)]


def test_a_freeze_waits_for_open_calls_and_is_undone_when_given_up(w):
    asker = w.thread(w.client)
    w.request()
    w.ask(asker, "freeze", pid=w.server.pid)
    assert w.quiet(asker)
    w.ioctls.give_up(asker)
    assert (w.take(asker, BR_RESULT)[1], w.server.frozen) == (TIMED_OUT, False)


def test_a_held_oneway_keeps_the_later_ones_behind_it(w):
    hold = w.fault("hold")
    w.request(size=8, oneway=True)
    w.request(size=16, oneway=True)
    assert w.quiet(w.worker)
    w.driver.faults.release(hold)
    assert len(w.served()[-3]) == 8


def test_a_delay_ends_on_the_device_clock(w):
    w.fault("delay", seconds=30, when="before_reply")
    w.request()
    w.reply(w.worker)
    w.driver.faults.on_tick(29.9)
    assert (w.quiet(w.caller), w.driver.faults.next_deadline()) == (True, 30)
    w.driver.faults.on_tick(30)
    assert w.status(w.caller) == OK


def test_a_kill_before_the_reply_says_that_the_method_ran(w):
    w.fault("kill", when="before_reply")
    w.request()
    w.reply(w.worker)
    assert (w.killed, w.quiet(w.caller)) == ([w.server], True)
    w.die(w.server)
    assert "after the method ran" in w.take(w.caller)[1].text


def test_a_call_goes_on_once_its_killed_caller_is_dead(w):
    w.fault("kill", who="caller")
    w.request()
    assert w.quiet(w.worker)
    w.die(w.client)
    assert w.served()[6] == 0


def test_a_release_does_not_save_the_victim_of_a_kill(w):
    kill = w.fault("kill", who=w.client.pid)
    w.request(oneway=True)
    w.ask(w.thread(w.server), "release_fault", number=kill.number, remove=True)
    assert (w.killed, w.quiet(w.worker)) == ([w.client], True)
    w.die(w.client)
    w.served()


def test_a_filled_buffer_stays_full_when_an_earlier_call_ends(w):
    w.request(size=64, oneway=True)
    assert w.status(w.caller) == OK
    fills = [w.fault("fill"), w.fault("fill")]
    w.request()
    w.done(w.worker)
    w.driver.faults.release(fills[0])
    w.request()
    assert [w.status(w.caller), w.status(w.caller)] == [FAILED_TRANSACTION] * 2
    w.driver.faults.release(fills[1])
    assert w.server.buffer.used == 0


def test_a_process_thaws_with_the_last_of_its_freezes(w):
    first, second = w.fault("freeze"), w.fault("freeze")
    w.request(oneway=True)
    w.driver.faults.release(first)
    assert w.quiet(w.worker)
    w.driver.faults.release(second)
    w.served()


def test_a_wait_for_a_fault_ends_when_it_can_no_longer_fire(w):
    hold = w.fault("hold")
    w.ask(w.caller, "await_fault", number=hold.number)
    assert w.quiet(w.caller)
    w.ask(w.thread(w.client), "release_fault", number=hold.number, remove=True)
    assert w.take(w.caller, BR_RESULT)[1] == OK


def idle_after(idleness, start):
    """The seconds until it stops holding the clock."""
    now = start
    while wait := idleness.seconds_to_wait(now):
        now += wait
    return now - start


def test_work_stops_holding_the_clock_once_it_has_hung(w):
    idleness = Idleness(w.driver, lambda: 0.0)
    assert idle_after(idleness, 100) == 0
    w.request()
    assert [idle_after(idleness, 100), idle_after(idleness, 200)] == [HANG_SECONDS, 0]
    w.call(w.thread(w.client), w.handle)
    assert idle_after(idleness, 300) == HANG_SECONDS


def test_work_holds_the_clock_longer_while_the_processor_is_in_use(w):
    w.request()
    assert idle_after(Idleness(w.driver, itertools.count().__next__), 100) == MAX_HANG_SECONDS


@pytest.mark.parametrize("action", ["hold", "freeze"])
def test_calls_that_a_fault_keeps_hold_the_clock_only_after_its_release(w, action):
    idleness, fault = Idleness(w.driver, lambda: 0.0), w.fault(action)
    w.request(oneway=True)
    w.request(oneway=True)
    assert idle_after(idleness, 100) == 0
    w.driver.faults.release(fault)
    assert idle_after(idleness, 200) == HANG_SECONDS


def test_work_that_waited_for_a_held_call_counts_again_after_the_release(w):
    idleness, hold = Idleness(w.driver, lambda: 0.0), w.fault("hold", nth=2)
    w.request()
    w.call(w.worker, w.connect(w.server, w.client))
    assert idle_after(idleness, 100) == HANG_SECONDS
    w.driver.faults.release(hold)
    w.reply(w.caller)
    assert idle_after(idleness, 200) == HANG_SECONDS
