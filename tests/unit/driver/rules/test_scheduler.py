"""The scheduler makes threads late, and changes nothing else."""

import random

import pytest
from support.driver_rules import World

from binderpy.driver.rules.scheduler import Scheduler
from binderpy.wire.envelope import BR_DEAD_BINDER, BR_REPLY, BR_TRANSACTION
from binderpy.wire.fault_spec import FaultSpec
from binderpy.wire.schedule import STAGES, Message, format_schedule, parse_schedule
from binderpy.wire.status import DEAD_OBJECT, OK, TIMED_OUT


class Scheduled(World):
    """The test's process calls a server, which has `threads` pool threads."""

    def __init__(self, schedule, threads=1):
        super().__init__()
        self.client, self.server = self.process("pytest"), self.process("app")
        self.caller = self.thread(self.client)
        self.workers = [self.thread(self.server, pool=True) for _ in range(threads)]
        self.handle, self.requests = self.connect(self.client, self.server), []
        driver = self.driver
        self.scheduler = driver.scheduler = driver.deliveries = Scheduler(
            self, self, self, driver.pools, self.client.pid, parse_schedule(schedule)
        )

    def request_thread(self, thread):
        self.requests.append(thread)

    def note_message(self, message, is_held):
        pass


def test_one_thread_keeps_its_order_and_a_second_one_overtakes():
    world = Scheduled("IFoo.note/1/test/app")
    (worker,) = world.workers
    world.call(world.caller, world.handle, oneway=True, name="IFoo.note", size=8)
    assert world.status(world.caller) == OK
    world.call(world.caller, world.handle, name="IFoo.notes")
    assert world.quiet(worker) and world.requests == [worker]
    world.take(world.thread(world.server, pool=True, requested=True), BR_TRANSACTION)
    world.scheduler.release_next()
    _, spawn, *_, data, _, _ = world.take(worker, BR_TRANSACTION)
    assert (spawn, data) == (False, bytes(8))


def test_a_native_program_is_overtaken_only_through_a_new_connection():
    world = Scheduled("IFoo.note/1/test/app", threads=2)
    world.server.is_native = True
    spare, worker = world.workers
    world.call(world.caller, world.handle, oneway=True, name="IFoo.note")
    world.call(world.caller, world.handle, name="IFoo.notes")
    world.scheduler.release_next()
    assert world.take(worker, BR_TRANSACTION) and world.quiet(spare) and world.requests == [worker]
    world.scheduler.release_next()
    assert world.take(spare, BR_TRANSACTION)


def test_a_late_nested_call_keeps_its_thread():
    world = Scheduled("IFoo.back/1/app/test")
    idle = world.thread(world.client, pool=True)
    world.call(world.caller, world.handle)
    world.call(world.workers[0], world.connect(world.server, world.client), name="IFoo.back")
    assert world.quiet(world.caller)
    world.scheduler.release_next()
    assert world.take(world.caller, BR_TRANSACTION) and world.quiet(idle)


@pytest.mark.parametrize(("stage", "status"), [("return:", OK), ("send:", DEAD_OBJECT)])
def test_a_death_takes_no_reply_that_was_sent(stage, status):
    world = Scheduled(f"{stage}IFoo.bar/1/test/app")
    world.call(world.caller, world.handle)
    if not world.quiet(world.workers[0]):
        world.reply(world.workers[0])
    world.die(world.server)
    assert world.quiet(world.caller)
    world.scheduler.release_next()
    assert world.status(world.caller) == status


def test_a_late_caller_can_give_up_and_a_dead_receiver_holds_nothing():
    world = Scheduled("send:IFoo.bar/1/test/app,IFoo.bar/1/test/app")
    world.call(world.caller, world.handle, ("fd", 7))
    world.driver.give_up(world.caller, 1)
    assert world.status(world.caller) == TIMED_OUT
    world.die(world.server)
    assert (world.scheduler.held, world.closed) == ([], [7])


@pytest.mark.parametrize("seed", range(30))
def test_oneway_calls_keep_their_order_under_any_schedule(seed):
    draw, count = random.Random(seed), 6
    names = [Message(s, "IFoo.bar", n + 1, "test", "app") for s in STAGES for n in range(count)]
    world = Scheduled(format_schedule(draw.sample(names, 8)), threads=3)
    sizes, waiting, served = [8 * n for n in range(count)], False, []
    unsent = list(sizes)
    while len(served) < count or waiting:
        if busy := [worker for worker in world.workers if not world.quiet(worker)]:
            (worker,) = busy
            served.append(len(world.take(worker, BR_TRANSACTION)[-3]))
            world.done(worker)
        elif not world.quiet(world.caller):
            waiting = not world.take(world.caller, BR_REPLY)
        elif unsent and not waiting:
            world.call(world.caller, world.handle, oneway=True, size=unsent.pop(0))
            waiting = True
        else:
            world.scheduler.release_next()
    assert (served, world.scheduler.held, world.driver.open_work) == (sizes, [], {})


@pytest.mark.parametrize("receiver_dies", [False, True])
def test_a_death_notice_waits_for_all_its_faults(receiver_dies):
    world = World()
    client, server = world.process("client"), world.process("server")
    listener, faults = world.thread(client, pool=True), world.driver.faults
    world.driver.objects.link(client, world.connect(client, server), 1)
    hold = faults.add(FaultSpec("hold", "binderDied", involving="client").checked())
    faults.add(FaultSpec("delay", "binderDied", involving="server", seconds=2).checked())
    world.die(server)
    faults.on_tick(2)
    assert world.quiet(listener) and all(map(faults.is_blocking, world.driver.open_work.values()))
    if receiver_dies:
        world.die(client)
    faults.release(hold)
    if not receiver_dies:
        world.take(listener, BR_DEAD_BINDER)
        world.done(listener)
    assert world.quiet(listener) and not world.driver.open_work
