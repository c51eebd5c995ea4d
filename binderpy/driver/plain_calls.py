"""The driver's short cut for a plain call from an idle thread to an idle process.

Such a call leaves the driver's tables as it found them, and usually its reply is the very next
message. So the call is recorded and forwarded, but is not entered in the tables. And while the
tables stay the same, a method that was checked once need not be checked again.

Before anything else happens, the loop calls `step_aside`. A call that still waits for its reply
then becomes an ordinary one, which `rules/transactions.py` ends. So no rule ever misses a call.
"""

from collections.abc import Callable
from dataclasses import dataclass

from binderpy.base.records import ring
from binderpy.driver.recording import Recording
from binderpy.driver.rules.records import Node, Payload, Thread, Transaction
from binderpy.driver.rules.transactions import MAX_UNHELD_REPLY, Driver
from binderpy.wire import call_names
from binderpy.wire import plain_envelope as plain
from binderpy.wire.envelope import MAX_INLINE
from binderpy.wire.plain_envelope import BC_PLAIN_CALL, PLAIN_REPLY

MAX_PATHS = 256

_METHOD_END = plain.METHOD.size
_DATA_START = _METHOD_END + plain.CAUSE.size
_METHOD, _DATA = slice(_METHOD_END), slice(_DATA_START, None)
_pack_cause, _unpack_cause = plain.CAUSE.pack, plain.CAUSE.unpack_from


@dataclass(slots=True)
class _Path:
    """Where one thread's calls to one method go."""

    caller: Thread
    server: Thread
    node: Node
    code: int
    flags: int
    name: str
    token: bytes | None  # What a request must begin with, if the name was taken from there.
    writer: ring.CallWriter
    counter: int
    head: bytes  # Of the server's envelope.


class PlainCalls:
    def __init__(
        self, driver: Driver, recording: Recording, send: Callable[[bytes, bytes], None]
    ) -> None:
        self._driver, self._recording, self._send = driver, recording, send
        self._paths: dict[tuple[Thread, bytes], _Path] = {}
        self._pending: _Path | None = None  # Of the call that is not in the tables.
        self._call = self._size = 0  # That call's id, and the size of its request.

    def forward(self, thread: Thread, packed: bytes) -> bool:
        """Forward a plain call or its reply. Returns False if it must go the ordinary way."""
        if (path := self._pending) is not None:
            if thread is path.server and packed and packed[0] == PLAIN_REPLY:
                return self._forward_reply(path, packed)
            self.step_aside()
        size = len(packed) - _DATA_START
        if size < 0 or size > MAX_INLINE or packed[0] != BC_PLAIN_CALL:
            return False
        method, data = packed[_METHOD], packed[_DATA]
        path = self._paths.get((thread, method)) or self._find_path(thread, method, data)
        if path is None or not (path.token is None or data.startswith(path.token)):
            return False
        call = self._recording.new_id()
        path.writer.sent(call, _unpack_cause(packed, _METHOD_END)[0], size)
        self._send(path.server.route, path.head + _pack_cause(call) + data)
        self._pending, self._call, self._size = path, call, size
        thread.last_reply = 0
        if self._recording.capturing:
            self._recording.parcel(call, "request", data, ())
        return True

    def _find_path(self, caller: Thread, method: bytes, data: bytes) -> _Path | None:
        """Check that the rules would do nothing with this call but give it to an idle thread."""
        driver, sender = self._driver, caller.process
        _, handle, code, flags, encoded_name = plain.METHOD.unpack(method)
        ref, name = sender.refs.get(handle), encoded_name.decode(errors="replace")
        if ref is None or caller.stack or caller.in_pool or len(self._paths) >= MAX_PATHS:
            return None
        if driver.faults.armed or driver.scheduler or self._recording.tracing:
            return None
        if flags not in plain.FLAGS:
            return None
        node, target = ref.node, ref.node.owner
        if target.death or target.frozen or node.declared_dead:
            return None
        if target.buffer.blocks or target.buffer.size < MAX_INLINE:
            return None
        if len(target.idle) < (2 if target.spawned < target.max_threads else 1):
            return None  # The call must wait, or ask for another thread.
        token = None
        if not name:  # Native programs do not name their calls.
            token = call_names.token_of(data)
            name = call_names.name_of(code, token)
            name = driver.method_names.get(name, name)
        if not (name and node.interface and name in driver.finished):
            return None  # The first call fills these in.
        server = target.idle[-1]
        sent = ring.DriverEvent(
            ring.SENT,
            flags,
            0,
            0,
            0,
            sender.pid,
            caller.tid,
            target.pid,
            node.number,
            code,
            0,
            name,
        )
        writer, counter = self._recording.prepare_plain_calls(sent, server.tid)
        head = plain.TARGET.pack(
            plain.BR_PLAIN_CALL, node.address, code, flags, sender.pid, caller.uid
        )
        path = _Path(caller, server, node, code, flags, name, token, writer, counter, head)
        self._paths[caller, method] = path
        return path

    def _forward_reply(self, path: _Path, packed: bytes) -> bool:
        size, recording = len(packed) - 1, self._recording
        if size > MAX_UNHELD_REPLY or path.caller.process.buffer.blocks:
            return False  # The reply must find room in the caller's buffer.
        # The caller may read the ring and the counts as soon as it has the reply.
        path.writer.finished(self._call, size)
        recording.counts[path.counter] += 1
        self._send(path.caller.route, packed)
        self._pending = None
        self._driver.work_begun += 1
        self._driver.finished[path.name] += 1
        if recording.capturing:
            recording.parcel(self._call, "reply", packed[1:], ())
        return True

    def step_aside(self) -> None:
        """Enter the pending call in the tables, and forget the paths, which may now change."""
        self._paths.clear()
        if path := self._pending:
            self._pending, request = None, Payload(None, self._size, (), ())
            self._recording.count_when_finished(self._call, path.counter)
            call = Transaction(self._call, path.caller, path.code, path.flags, path.name, request)
            self._driver.enter_delivered(call, path.node)
