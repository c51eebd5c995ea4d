"""The driver's short cut for a plain call from an idle thread to an idle process.

Such a call leaves the driver's tables as it found them, and usually its reply is the very next
message. So the call is recorded and forwarded, but is not entered in the tables. And while the
tables stay the same, a method that was checked once need not be checked again.

Before anything else happens, the loop calls `step_aside`. A call that still waits for its reply
then becomes an ordinary one, which `rules/transactions.py` ends. So no rule ever misses a call.
"""

from collections.abc import Callable
from dataclasses import dataclass

from binderpy.driver.recording import PlainCallRecorder, Recording
from binderpy.driver.rules.records import Node, Payload, Thread, Transaction
from binderpy.driver.rules.transactions import MAX_UNHELD_REPLY, Driver
from binderpy.wire import call_names
from binderpy.wire import plain_envelope as plain
from binderpy.wire.envelope import MAX_INLINE

MAX_PATHS = 256

_METHOD_END = plain.METHOD.size
_DATA_START = _METHOD_END + plain.CAUSE.size


@dataclass(slots=True)
class _Path:
    """Where one thread's calls to one method go."""

    caller: Thread
    server: Thread
    node: Node
    code: int
    flags: int
    name: str
    token: bytes  # What a request must begin with, if the name was taken from there.
    recorder: PlainCallRecorder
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
        if path := self._pending:
            if thread is path.server and packed and packed[0] == plain.BC_PLAIN_REPLY:
                return self._forward_reply(path, packed[1:])
            self.step_aside()
        size = len(packed) - _DATA_START
        if not 0 <= size <= MAX_INLINE or packed[0] != plain.BC_PLAIN_CALL:
            return False
        method, data = packed[:_METHOD_END], packed[_DATA_START:]
        path = self._paths.get((thread, method)) or self._find_path(thread, method, data)
        if not path or (path.token and not data.startswith(path.token)):
            return False
        call = self._recording.new_id()
        path.recorder.sent(call, plain.CAUSE.unpack_from(packed, _METHOD_END)[0], data)
        self._pending, self._call, self._size, thread.last_reply = path, call, size, 0
        self._send(path.server.route, path.head + plain.CAUSE.pack(call) + data)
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
        token = b""
        if not name:  # Native programs do not name their calls.
            token = call_names.token_of(data)
            name = call_names.name_of(code, token)
            name = driver.method_names.get(name, name)
        if not (name and node.interface and name in driver.finished):
            return None  # The first call fills these in.
        server = target.idle[-1]
        what = code, flags, name
        recorder = PlainCallRecorder(self._recording, caller, server, node.number, *what)
        head = plain.TARGET.pack(
            plain.BR_PLAIN_CALL, node.address, code, flags, sender.pid, caller.uid
        )
        path = _Path(caller, server, node, *what, token, recorder, head)
        self._paths[caller, method] = path
        return path

    def _forward_reply(self, path: _Path, data: bytes) -> bool:
        if len(data) > MAX_UNHELD_REPLY or path.caller.process.buffer.blocks:
            return False  # The reply must find room in the caller's buffer.
        self._pending = None
        self._driver.work_begun += 1
        self._driver.finished[path.name] += 1
        path.recorder.returned(self._call, data)
        self._send(path.caller.route, plain.TO_CALLER + data)
        return True

    def step_aside(self) -> None:
        """Enter the pending call in the tables, and forget the paths, which may now change."""
        self._paths.clear()
        if path := self._pending:
            self._pending, request = None, Payload(None, self._size, (), ())
            path.recorder.hand_over(self._call)
            call = Transaction(self._call, path.caller, path.code, path.flags, path.name, request)
            self._driver.enter_delivered(call, path.node)
