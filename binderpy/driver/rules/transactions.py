"""The life of a transaction (binder_transaction).

`transact` checks a call and reserves its space in the receiver's buffer. `dispatch` chooses a
thread or queues the call, and `_deliver` sends it. `reply` takes the server's reply. Every admitted
call ends in `finish`, and every caller is answered exactly once, by `_answer`.
"""

from __future__ import annotations

from collections import deque
from functools import partial
from typing import TYPE_CHECKING

from binderpy.base.records import ring
from binderpy.driver.rules import layers
from binderpy.driver.rules.buffer import Block, cost_of
from binderpy.driver.rules.faults import Faults
from binderpy.driver.rules.objects import Objects
from binderpy.driver.rules.pool import Pools
from binderpy.driver.rules.records import (
    DeathNotice,
    Node,
    Notice,
    Payload,
    Process,
    ProtocolViolation,
    Refusal,
    ReleaseNotice,
    Thread,
    Transaction,
    Work,
)
from binderpy.wire import call_names
from binderpy.wire.fault_spec import BEFORE_DISPATCH, BEFORE_REPLY
from binderpy.wire.ibinder import IBinder
from binderpy.wire.status import DEAD_OBJECT, FAILED_TRANSACTION, OK, TIMED_OUT, Failure, Reason

if TYPE_CHECKING:
    from binderpy.driver.rules.effects import Effects, Recorder
    from binderpy.driver.rules.scheduler import Scheduler

MAX_NESTING = 100  # Calls that one thread serves, one inside the other.
MAX_UNHELD_REPLY = 1024  # A reply this small, with no objects, needs no message to free it.
MAX_CALL_NAMES = 10_000  # Different names that `finished` counts.

_NO_FAILURE = Failure(OK)


def _is_held(reply: Payload) -> bool:
    """Whether the reply keeps its buffer space until its receiver frees it."""
    return bool(reply.offsets) or reply.size > MAX_UNHELD_REPLY


class Driver:
    def __init__(self, effects: Effects, recorder: Recorder) -> None:
        self.effects, self.recorder = effects, recorder
        self.scheduler: Scheduler | None = None  # Only while a test explores.
        self.deliveries: Effects | Scheduler = effects  # The scheduler, while there is one.
        self.processes: dict[Process, None] = {}
        self.open_work: dict[int, Work] = {}  # Oldest first.
        self.work_begun = 0
        self.finished: dict[str, int] = {}  # How many calls, by name.
        self.method_names: dict[str, str] = {}  # "IFoo.bar" by "IFoo.1", where a test knows it.
        self.objects = Objects(recorder, self._notify)
        self.pools = Pools(self._deliver)
        self.faults = Faults(
            effects, recorder, self.pools, self.processes.keys(), self._resume, self.finish
        )

    # A call

    def transact(
        self,
        thread: Thread,
        handle: int,
        code: int,
        flags: int,
        name: str,
        cause: int,
        data: Payload,
    ) -> None:
        sender = thread.process
        serving = self._innermost_served(thread) if thread.stack or thread.in_pool else None
        if not name:
            name = call_names.name_of(code, data.data)
            name = self.method_names.get(name, name)
        node = self.objects.node_at(sender, handle)
        if self.scheduler and node:
            again = partial(self.transact, thread, handle, code, flags, name, cause, data)
            label = name or f"transaction {code}"
            if self.scheduler.holds_call(thread, node.owner, label, data, cause, again):
                return
        call = Transaction(self.recorder.new_id(), thread, code, flags, name, data)
        if isinstance(serving, Transaction) and not serving.oneway:
            call.parent = serving
        peer, number = (node.owner.pid, node.number) if node else (0, 0)
        self.recorder.event(
            ring.SENT, call.id, cause, sender.pid, thread.tid,
            peer, number, code, data.size, flags, name,
        )  # fmt: skip
        if self.recorder.capturing:
            self.recorder.parcel(call.id, "request", data.data, data.offsets)
            if self.recorder.tracing:
                layers.note_sent(self.recorder, call, handle, node)
        thread.stack.append(call)
        thread.last_reply = 0
        try:
            node = self._admit(call, node, handle)
        except Refusal as refusal:
            self.drop(data, sender, call.id)
            self._conclude(call, refusal.failure, None)
            return
        if call.oneway:
            queue = node.owner.oneways.setdefault(node, deque())
            queue.append(call)
            self._answer(call, None, None)
            if len(queue) > 1:
                return  # Oneway calls to one node run one at a time.
        self.dispatch(call)

    def enter_delivered(self, call: Transaction, node: Node) -> None:
        """Enter a call that `driver.plain_calls` has checked, and sent to the last idle thread."""
        call.caller.stack.append(call)
        self._admit(call, node, 0)
        call.server = node.owner.idle.pop()
        call.server.stack.append(call)

    def _admit(self, call: Transaction, node: Node | None, handle: int) -> Node:
        sender, request = call.caller.process, call.request
        defect = self.objects.take(sender, request) if request.offsets or request.fds else ""
        if node is None and handle == 0:
            raise Refusal(DEAD_OBJECT, "servicemanager is not running")
        if node is None or node.owner is sender:
            raise Refusal(FAILED_TRANSACTION, f"{sender.label} holds no handle {handle}")
        target = node.owner
        if target.death:
            raise Refusal(DEAD_OBJECT, f"{target.label} has died", dead_pid=target.pid)
        if node.declared_dead:
            raise Refusal(DEAD_OBJECT, f"{node.declared_dead} has died")
        if defect:
            raise Refusal(FAILED_TRANSACTION, f"the request was refused: {defect}")
        if len(call.caller.stack) > 2 * MAX_NESTING:
            raise Refusal(FAILED_TRANSACTION, f"calls are nested over {MAX_NESTING} deep")
        call.node = node
        if self.faults.armed:
            self.faults.on_send(call)
        if target.frozen:
            target.arrived_while_frozen.add("oneway" if call.oneway else "sync")
            if not call.oneway:
                raise Refusal(FAILED_TRANSACTION, f"{target.label} is frozen", Reason.FROZEN)
        self._reserve(target, request, Block(0, call.oneway, sender.label, call.label), "request")
        if call.oneway and target.buffer.is_spammed_by(sender.label):
            self.effects.warn(f"{sender.label} is spamming {target.label} with oneway {call.label}")
        node.pins += 1
        if not node.interface and call.code <= IBinder.LAST_CALL_TRANSACTION:
            node.interface = call.name.partition(".")[0]
        target.incoming[call.id] = self.open_work[call.id] = call
        self.work_begun += 1
        return node

    def _reserve(self, receiver: Process, payload: Payload, block: Block, part: str) -> None:
        if payload.nodes:
            self.objects.check_room(receiver, payload)
        block.cost = cost_of(payload.size, len(payload.offsets))
        if not receiver.buffer.allocate(block):
            why = receiver.buffer.why_refused(block, receiver.label)
            raise Refusal(FAILED_TRANSACTION, f"the {part} did not fit: {why}", Reason.NO_ROOM)
        payload.block = block

    def dispatch(self, call: Transaction) -> None:
        """Give the call to the thread that waits earlier in its chain, or else to the pool."""
        if call.faults and self.faults.intercept(call, BEFORE_DISPATCH):
            return
        target = call.node.owner
        earlier = None if call.oneway or not call.waiting else call.parent
        while earlier is not None and earlier.waiting:
            thread = earlier.caller
            if thread.process is target and thread.stack[-1] is earlier:
                self._deliver(thread, call, False)
                return
            earlier = earlier.parent
        self.pools.enqueue(target, call)

    def _deliver(self, thread: Thread, work: Work, spawn: bool) -> None:
        thread.stack.append(work)
        pid = thread.process.pid
        if isinstance(work, Transaction):
            work.server, request = thread, work.request
            self.recorder.event(ring.DELIVERED, work.id, 0, pid, thread.tid)
            if request.nodes:
                request.data = self.objects.give(thread.process, request, work.id, "request")
            calling_pid = 0 if work.oneway or not work.waiting else work.caller.process.pid
            if traced := self.recorder.tracing:
                layers.note_delivered(self.recorder, work, thread)
            self.deliveries.deliver(thread, work, spawn, calling_pid, traced)
            request.data, request.fds = None, ()
        elif isinstance(work, DeathNotice):
            self.recorder.event(ring.NOTIFIED, work.id, work.cause, pid, thread.tid, work.dead_pid)
            self.deliveries.notify_death(thread, work, spawn)
        else:
            self.effects.release(thread, work, spawn)

    # The end of a call

    def reply(self, thread: Thread, failure: Failure | None, data: Payload | None) -> None:
        """End the work that the thread is serving. Only a two-way call has `data`."""
        work = self._innermost_served(thread)
        if (data is None) != (isinstance(work, Notice) or work.oneway):
            raise ProtocolViolation("a two-way call needs a reply, and nothing else takes one")
        if data is not None and (data.offsets or data.fds):
            if defect := self.objects.take(thread.process, data):
                failure = Failure(FAILED_TRANSACTION, text=f"the reply was refused: {defect}")
            self.effects.answer(thread, None, None, 0)  # The sender may now release its objects.
        thread.stack.pop()
        if not thread.stack and thread.in_pool:
            thread.process.idle.append(thread)
        if isinstance(work, Notice):
            del self.open_work[work.id]
        else:
            if self.recorder.capturing:
                if self.recorder.tracing:
                    layers.note_served(self.recorder, work, thread, data)
                if data is not None:
                    self.recorder.parcel(work.id, "reply", data.data, data.offsets)
            work.reply = failure, data
            self._pass_reply(work)
        if thread.stack:
            self._unwind(thread)
        elif thread.process.todo:
            self.pools.hand_out(thread.process)

    def _pass_reply(self, call: Transaction) -> None:
        assert call.reply is not None
        if not (call.faults and self.faults.intercept(call, BEFORE_REPLY)):
            self.finish(call, *call.reply)

    def _resume(self, work: Work) -> None:
        """Continue work that a fault has kept, unless it has ended meanwhile."""
        if work.id not in self.open_work:
            return
        if isinstance(work, Transaction):
            (self.dispatch if work.reply is None else self._pass_reply)(work)
        elif work.receiver.death:
            del self.open_work[work.id]
        else:
            self.pools.enqueue(work.receiver, work)

    def finish(
        self, call: Transaction, failure: Failure | None, data: Payload | None = None
    ) -> None:
        """End an admitted call, for whatever reason, and free what it held."""
        node = call.node
        del node.owner.incoming[call.id], self.open_work[call.id]
        self.drop(call.request, node.owner, call.id)
        _, own_reply = call.reply or (None, None)
        if own_reply and own_reply is not data:  # A fault or a death has replaced the reply.
            self.drop(own_reply, node.owner, call.id)
        self._conclude(call, failure, data)
        self.objects.unpin(node, call.id)
        if call.oneway and not node.owner.death:
            queue = node.owner.oneways[node]
            queue.popleft()
            if queue:
                self.dispatch(queue[0])
            else:
                del node.owner.oneways[node]

    def _conclude(self, call: Transaction, failure: Failure | None, data: Payload | None) -> None:
        receiver, size, flags = call.caller.process, data.size if data else 0, 0
        if call.reply is not None:
            flags = ring.RAN | (ring.THREW if call.reply[0] else 0)
        status, _, text, _ = failure or _NO_FAILURE
        # A small reply is freed at once, so it needs no block when the buffer is empty.
        if data and call.waiting and status == OK and (receiver.buffer.blocks or _is_held(data)):
            try:
                block = Block(0, False, call.node.owner.label, f"the reply to {call.label}")
                self._reserve(receiver, data, block, "reply")
            except Refusal as refusal:
                status, text = refusal.failure.status, f"the method ran, but {refusal.failure}"
                failure = refusal.failure._replace(text=text)
        if not (call.waiting or call.oneway):
            flags |= ring.UNHEARD
        if data is not None and (status != OK or not call.waiting):
            self.drop(data, receiver, call.id)
            data = None
        pid, tid = (call.server.process.pid, call.server.tid) if call.server else (0, 0)
        self.recorder.event(ring.FINISHED, call.id, 0, pid, tid, 0, 0, status, size, flags, text)
        if call.name in self.finished or len(self.finished) < MAX_CALL_NAMES:
            self.finished[call.name] = self.finished.get(call.name, 0) + 1
        if call.waiting:
            self._answer(call, None if status == OK else failure, data)

    def _answer(self, call: Transaction, failure: Failure | None, data: Payload | None) -> None:
        call.waiting = False
        call.parent = None
        call.answer = failure, data
        self._unwind(call.caller)

    def _unwind(self, thread: Thread) -> None:
        """Send the thread its answer, unless it is still serving a call that came in meanwhile."""
        call = thread.stack[-1]
        if not isinstance(call, Transaction) or call.caller is not thread or call.answer is None:
            return
        thread.stack.pop()
        (failure, data), call.answer = call.answer, None
        if self.recorder.tracing:
            layers.note_answered(self.recorder, call, failure, data)
        if data is None:
            self.deliveries.answer(thread, failure, None, 0)
            return
        held = _is_held(data)
        if held:
            thread.process.replies[call.id], thread.last_reply = data, call.id
        if data.nodes:
            data.data = self.objects.give(thread.process, data, call.id, "reply")
        self.deliveries.answer(thread, None, data, call.id if held else 0)
        data.data, data.fds = None, ()
        if data.block is not None and not held:
            self.drop(data, thread.process, call.id)

    def give_up(self, thread: Thread, depth: int) -> None:
        """Time out the thread's innermost call, unless its answer has already been sent."""
        if self.scheduler:
            self.scheduler.release_thread(thread)
        calls = [c for c in thread.stack if isinstance(c, Transaction) and c.caller is thread]
        if not calls or len(calls) != depth or not calls[-1].waiting:
            return
        call, callee = calls[-1], calls[-1].node.owner
        if call.server is None:
            if call in callee.todo:
                callee.todo.remove(call)
            text = f"it had not reached a thread of {callee.label}"
            self.finish(call, Failure(TIMED_OUT, text=text))
        else:
            text = f"{callee.label} had begun it, and may finish it"
            self._answer(call, Failure(TIMED_OUT, text=text), None)

    def free_buffer(self, process: Process, buffer: int) -> None:
        if reply := process.replies.pop(buffer, None):
            self.drop(reply, process, buffer)

    def drop(self, payload: Payload, receiver: Process, cause: int) -> None:
        """Free a message's space, binders and descriptors. Safe to repeat."""
        if payload.block is not None:
            receiver.buffer.free(payload.block)
        if payload.fds:
            self.effects.close_descriptors(payload.fds)
        nodes = payload.nodes
        payload.block, payload.data, payload.fds, payload.nodes = None, None, (), ()
        for _, node in nodes:
            self.objects.unpin(node, cause)

    def _innermost_served(self, thread: Thread) -> Work:
        work = thread.stack[-1] if thread.stack else None
        if work is None or (isinstance(work, Transaction) and work.caller is thread):
            raise ProtocolViolation("a thread sent a command while it should have been waiting")
        return work

    def _notify(self, notice: DeathNotice | ReleaseNotice) -> None:
        if not notice.receiver.death:
            notice.id = self.recorder.new_id()
            self.open_work[notice.id] = notice
            self.work_begun += 1
            if not (self.faults.armed and self.faults.holds_notice(notice)):
                self.pools.enqueue(notice.receiver, notice)
