"""The life of a transaction: admitted, dispatched, delivered, replied to, finished.

Every admitted call ends in `finish`, and every caller is answered by `_answer`, once.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.base.records import ring
from binderpy.driver.rules.buffer import Block, cost_of
from binderpy.driver.rules.faults import BEFORE_DISPATCH, BEFORE_REPLY, Faults
from binderpy.driver.rules.objects import Objects
from binderpy.driver.rules.pool import Pools
from binderpy.driver.rules.records import (
    Node,
    Notice,
    Payload,
    Process,
    ProtocolError,
    Refusal,
    Thread,
    Transaction,
)
from binderpy.wire.envelope import BR_DEAD_BINDER, BR_REPLY, BR_TRANSACTION
from binderpy.wire.ibinder import IBinder
from binderpy.wire.status import DEAD_OBJECT, FAILED_TRANSACTION, OK, TIMED_OUT, Failure, Reason

if TYPE_CHECKING:
    from binderpy.driver.rules.effects import Effects, Recorder

MAX_NESTING = 100  # Calls that one thread serves, one inside the other.
MAX_UNHELD_REPLY = 1024  # A reply this small, with no objects, needs no message to free it.
MAX_CALL_NAMES = 10_000  # Those that are counted.

ACKNOWLEDGEMENT = (BR_REPLY, None, 0, b"", (), 0)
_NO_FAILURE = Failure(OK)


def _is_held(reply: Payload) -> bool:
    return bool(reply.offsets) or reply.size > MAX_UNHELD_REPLY


class Driver:
    def __init__(self, effects: Effects, recorder: Recorder) -> None:
        self.effects, self.recorder = effects, recorder
        self.processes: dict[Process, None] = {}
        self.open_work: dict[int, Transaction | Notice] = {}  # Oldest first.
        self.work_begun = 0
        self.finished: dict[str, int] = {}  # How many calls, by name.
        self.objects = Objects(recorder, self._notify)
        self.pools = Pools(self._deliver)
        self.faults = Faults(self)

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
        call = Transaction(self.recorder.new_id(), thread, code, flags, name, data)
        if isinstance(serving, Transaction) and not serving.oneway:
            call.parent = serving
        node = self.objects.node_at(sender, handle)
        peer, number = (node.owner.pid, node.number) if node else (0, 0)
        self.recorder.event(
            ring.SENT, call.id, cause, sender.pid, thread.tid,
            peer, number, code, data.size, flags, name,
        )  # fmt: skip
        if self.recorder.capturing:
            self.recorder.parcel(call.id, "request", data.data, data.offsets)
        thread.stack.append(call)
        thread.last_reply = 0
        try:
            node = self._admit(call, node, handle)
        except Refusal as refusal:
            self.drop(data, sender, call.id)
            self._conclude(call, refusal.failure, None)
            return
        if call.oneway:
            node.oneways.append(call)
            self._answer(call, None, None)
            if len(node.oneways) > 1:
                return  # Oneway calls to one node run one at a time.
        self.dispatch(call)

    def _admit(self, call: Transaction, node: Node | None, handle: int) -> Node:
        sender, request = call.caller.process, call.request
        fault = self.objects.take(sender, request) if request.offsets or request.fds else ""
        if node is None and handle == 0:
            raise Refusal(DEAD_OBJECT, "servicemanager is not running")
        if node is None or node.owner is sender:
            raise Refusal(FAILED_TRANSACTION, f"{sender.label} holds no handle {handle}")
        target = node.owner
        if target.death:
            raise Refusal(DEAD_OBJECT, f"{target.label} has died")
        if node.deceased:
            raise Refusal(DEAD_OBJECT, f"{node.deceased} has died")
        if fault:
            raise Refusal(FAILED_TRANSACTION, f"the request was refused: {fault}")
        if len(call.caller.stack) > 2 * MAX_NESTING:
            raise Refusal(FAILED_TRANSACTION, f"calls are nested over {MAX_NESTING} deep")
        call.node = node
        if self.faults.armed:
            self.faults.on_send(call)
        if target.frozen:
            target.arrived_while_frozen.add("oneway" if call.oneway else "sync")
            if not call.oneway:
                raise Refusal(FAILED_TRANSACTION, f"{target.label} is frozen")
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

    def _deliver(self, thread: Thread, work: Transaction | Notice, spawn: bool) -> None:
        thread.stack.append(work)
        pid = thread.process.pid
        if isinstance(work, Notice):
            kind, cause, *rest = work.envelope
            if kind == BR_DEAD_BINDER:
                self.recorder.event(ring.NOTIFIED, work.id, cause, pid, thread.tid, work.about)
                cause = work.id
            self.effects.send(thread, (kind, spawn, cause, *rest))
            return
        work.server = thread
        self.recorder.event(ring.DELIVERED, work.id, 0, pid, thread.tid)
        caller = work.caller.process
        calling_pid = 0 if work.oneway or not work.waiting else caller.pid
        head = (
            BR_TRANSACTION, spawn, work.id, work.node.address, work.code, work.flags,
            calling_pid, work.uid, self.recorder.capturing,
        )  # fmt: skip
        self._send_parcel(thread, head, work.request, work.id, "request")

    def _send_parcel(
        self, thread: Thread, head: tuple[Any, ...], payload: Payload, event: int, part: str
    ) -> None:
        data, fds = payload.data, payload.fds
        if payload.nodes:
            data = self.objects.give(thread.process, payload, event, part)
        payload.data, payload.fds = None, ()
        self.effects.send_parcel(thread, head, data, payload.offsets, fds)

    # Its end

    def reply(self, thread: Thread, failure: Failure | None, data: Payload | None) -> None:
        """The thread has done its innermost work. Only a two-way call has `data`."""
        work = self._innermost_served(thread)
        if (data is None) != (isinstance(work, Notice) or work.oneway):
            raise ProtocolError("a two-way call needs a reply, and nothing else takes one")
        if data is not None and (data.offsets or data.fds):
            if fault := self.objects.take(thread.process, data):
                failure = Failure(FAILED_TRANSACTION, text=f"the reply was refused: {fault}")
            self.effects.send(thread, ACKNOWLEDGEMENT)
        thread.stack.pop()
        if not thread.stack and thread.in_pool:
            thread.process.idle.append(thread)
        if isinstance(work, Notice):
            del self.open_work[work.id]
        else:
            if data is not None and self.recorder.capturing:
                self.recorder.parcel(work.id, "reply", data.data, data.offsets)
            work.reply = failure, data
            self.pass_reply(work)
        if thread.stack:
            self._unwind(thread)
        elif thread.process.todo:
            self.pools.hand_out(thread.process)

    def pass_reply(self, call: Transaction) -> None:
        assert call.reply is not None
        if not (call.faults and self.faults.intercept(call, BEFORE_REPLY)):
            self.finish(call, *call.reply)

    def finish(
        self, call: Transaction, failure: Failure | None, data: Payload | None = None
    ) -> None:
        """End an admitted call, for whatever reason, and free what it held."""
        node = call.node
        del node.owner.incoming[call.id], self.open_work[call.id]
        self.drop(call.request, node.owner, call.id)
        if call.reply and call.reply[1] and call.reply[1] is not data:
            self.drop(call.reply[1], node.owner, call.id)
        self._conclude(call, failure, data)
        self.objects.unpin(node, call.id)
        if call.oneway and not node.owner.death:
            node.oneways.popleft()
            if node.oneways:
                self.dispatch(node.oneways[0])

    def _conclude(self, call: Transaction, failure: Failure | None, data: Payload | None) -> None:
        receiver, size, flags = call.caller.process, data.size if data else 0, 0
        if call.reply is not None:
            flags = ring.RAN | (ring.THREW if call.reply[0] else 0)
        status, _, text = failure or _NO_FAILURE
        # A small reply is out of the buffer as soon as it is in, so an empty one needs no accounts.
        if data and call.waiting and status == OK and (receiver.buffer.blocks or _is_held(data)):
            try:
                block = Block(0, False, call.node.owner.label, f"the reply to {call.label}")
                self._reserve(receiver, data, block, "reply")
            except Refusal as refusal:
                status, text = refusal.failure.status, f"the method ran, but {refusal.failure}"
                failure = refusal.failure._replace(text=text)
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
        if data is None:
            self.effects.send(thread, (BR_REPLY, failure, 0, b"", (), 0))
        elif _is_held(data):
            thread.process.replies[call.id], thread.last_reply = data, call.id
            self._send_parcel(thread, (BR_REPLY, None, call.id), data, call.id, "reply")
        else:
            self._send_parcel(thread, (BR_REPLY, None, 0), data, call.id, "reply")
            if data.block is not None:
                self.drop(data, thread.process, call.id)

    def give_up(self, thread: Thread, depth: int) -> None:
        """The thread wants its answer now. If one is on its way already, that is the answer."""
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
        """Let go of a message's space, binders and descriptors. Safe to do twice."""
        if payload.block is not None:
            receiver.buffer.free(payload.block)
        if payload.fds:
            self.effects.close_descriptors(payload.fds)
        nodes = payload.nodes
        payload.block, payload.data, payload.fds, payload.nodes = None, None, (), ()
        for _, node in nodes:
            self.objects.unpin(node, cause)

    def _innermost_served(self, thread: Thread) -> Transaction | Notice:
        work = thread.stack[-1] if thread.stack else None
        if work is None or (isinstance(work, Transaction) and work.caller is thread):
            raise ProtocolError("a thread spoke while it should have been waiting")
        return work

    def _notify(self, receiver: Process, about: int, envelope: list[Any]) -> None:
        if not receiver.death:
            notice = Notice(self.recorder.new_id(), receiver, about, envelope)
            self.open_work[notice.id] = notice
            self.work_begun += 1
            self.pools.enqueue(receiver, notice)
