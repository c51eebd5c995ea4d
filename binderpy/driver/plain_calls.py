"""The driver's short cut for a plain call from an idle thread to an idle process.

Such a call leaves the driver's tables as it found them, and usually its reply is the very next
message. So the call is recorded and forwarded, but is not entered in the tables. If anything else
happens before the reply, the loop first calls `enter_pending`. From then on the call is an ordinary
one, and `rules/transactions.py` ends it. No rule ever sees a table that lacks a call.
"""

from collections.abc import Callable

from binderpy.driver.recording import Recording
from binderpy.driver.rules.records import Node, Payload, Thread, Transaction
from binderpy.driver.rules.transactions import MAX_UNHELD_REPLY, Driver
from binderpy.wire.envelope import MAX_INLINE
from binderpy.wire.plain_envelope import (
    BC_PLAIN_CALL,
    BR_PLAIN_CALL,
    FROM_CALLER,
    FROM_SERVER,
    TO_CALLER,
    TO_SERVER,
)

_CALL_HEAD = FROM_CALLER.size


class PlainCalls:
    def __init__(
        self, driver: Driver, recording: Recording, send: Callable[[bytes, bytes], None]
    ) -> None:
        self._driver, self._recording, self._send = driver, recording, send
        # The call's id, its caller and server, and its node, code, name and size.
        self._pending: tuple[int, Thread, Thread, Node, int, str, int] | None = None

    def forward(self, thread: Thread, packed: bytes) -> bool:
        """Forward a plain call or its reply. Returns False if it must go the ordinary way."""
        if self._pending is None:
            return self._forward_call(thread, packed)
        call, caller, server, _, _, name, _ = self._pending
        driver, recording, data = self._driver, self._recording, packed[1:]
        if thread is not server or packed[:1] != FROM_SERVER:
            self.enter_pending()
            return self._forward_call(thread, packed)
        if len(data) > MAX_UNHELD_REPLY or caller.process.buffer.blocks:
            return False  # The reply must find room in the caller's buffer.
        self._pending = None
        driver.work_begun += 1
        driver.finished[name] += 1
        if recording.capturing:
            recording.parcel(call, "reply", data, ())
        recording.returned(call, server, len(data))
        self._send(caller.route, TO_CALLER + data)
        return True

    def _forward_call(self, caller: Thread, packed: bytes) -> bool:
        size = len(packed) - _CALL_HEAD
        if not 0 <= size <= MAX_INLINE or packed[0] != BC_PLAIN_CALL:
            return False
        driver, recording, sender = self._driver, self._recording, caller.process
        _, handle, code, cause, encoded_name = FROM_CALLER.unpack_from(packed)
        ref, name = sender.refs.get(handle), encoded_name.decode("utf-8", "replace")
        if ref is None or caller.stack or caller.in_pool:
            return False
        node = ref.node
        target = node.owner
        idle, buffer = target.idle, target.buffer  # A dead process has no idle threads.
        if (
            driver.faults.armed or driver.scheduler or recording.tracing
            or target.frozen or node.declared_dead
            or not idle or (len(idle) == 1 and target.spawned < target.max_threads)
            or buffer.blocks or size + 8 > buffer.size
            or not (node.interface and name in driver.finished)  # The first call fills these in.
        ):  # fmt: skip
            return False
        call, server, data = recording.new_id(), idle[-1], packed[_CALL_HEAD:]
        recording.sent_and_delivered(call, cause, caller, server, node.number, code, size, name)
        if recording.capturing:
            recording.parcel(call, "request", data, ())
        caller.last_reply = 0
        self._pending = call, caller, server, node, code, name, size
        head = TO_SERVER.pack(BR_PLAIN_CALL, call, node.address, code, sender.pid, caller.uid)
        self._send(server.route, head + data)
        return True

    def enter_pending(self) -> None:
        """Enter the pending call, if there is one, in the tables."""
        if self._pending:
            (call, caller, _, node, code, name, size), self._pending = self._pending, None
            request = Payload(None, size, (), ())
            self._driver.enter_delivered(Transaction(call, caller, code, 0, name, request), node)
