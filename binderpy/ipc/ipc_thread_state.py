"""IPCThreadState: one thread's conversation with the driver, as caller and as server.

`transact` sends a call and reads commands until the answer comes. A pool thread reads commands
for ever, in `join_thread_pool`. Both pass every other command to `_execute`, so a thread that
waits for a reply also serves the calls that come back to it, as in Android.

A plain call (see `wire/plain_envelope.py`) has a short cut on each side, with one write and one
read. If anything unusual happens, it goes on as an ordinary call from the same point.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, cast

from binderpy.base.platform.polling import wait_readable
from binderpy.base.records import events, layers, log, steps
from binderpy.binder import call_limit, failed_assertions, identity
from binderpy.binder.remote_binder import RemoteBinder
from binderpy.ipc import call_layers
from binderpy.ipc.binder_proxy import send_obituaries
from binderpy.ipc.dealer import Dealer, Disconnected
from binderpy.wire import envelope
from binderpy.wire import plain_envelope as plain
from binderpy.wire.channel import close_all
from binderpy.wire.envelope import BR_REPLY, BR_RESULT, BR_TRANSACTION, MAX_INLINE
from binderpy.wire.exceptions import RemoteException
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.dialect import BINDER_TYPE_FD, BINDER_TYPE_HANDLE, FLAT_BINDER_OBJECT
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.plain_envelope import BC_PLAIN_CALL, BR_PLAIN_CALL, PLAIN_REPLY, REPLY_HEAD
from binderpy.wire.status import FAILED_TRANSACTION, OK, Failure

if TYPE_CHECKING:
    from binderpy.ipc.process_state import ProcessState

_SPARE_FRAMES = 200  # To serve one more nested call, and to log its exception.
_FRAMES_PER_CALL = 30  # For our code, a generated stub and the method itself.

_pack_call, _unpack_call = plain.FROM_CALLER.pack, plain.TO_SERVER.unpack_from
_REQUEST, _REPLY = slice(plain.TO_SERVER.size, None), slice(len(REPLY_HEAD), None)


def _make_room_to_nest(depth: int) -> bool:
    """Raise Python's recursion limit if one more nested call needs it. False if there is no room.

    The default limit is below the driver's, and a RecursionError would break the connection.
    """
    limit = sys.getrecursionlimit()
    try:
        sys._getframe(max(limit - _SPARE_FRAMES, 0))
    except ValueError:
        return True
    wanted = 1000 + depth * _FRAMES_PER_CALL
    if wanted > limit:
        sys.setrecursionlimit(max(wanted, limit + _SPARE_FRAMES))
    return wanted > limit


class Unsendable(Exception):
    """A Parcel holds an object that cannot go to the driver, or one that did not arrive."""


class ReplyBuffer:
    """A reply's room in the receive buffer. It is given back by `recycle`, or when collected."""

    def __init__(self, state: ProcessState, number: int) -> None:
        self._state, self._number = state, number

    def release(self) -> None:
        number, self._number = self._number, 0
        if number:
            self._state.post(envelope.bc_free_buffer(number))

    __del__ = release


class IPCThreadState:
    """If an exchange is interrupted, ProcessState closes this, so no call gets a late reply."""

    closed = True  # For `__del__`, if the constructor fails.

    def __init__(self, state: ProcessState, number: int) -> None:
        self.dealer = state.dealers[number] = Dealer(state.directory)
        self.closed = False
        self._state, self._number = state, number
        self._awaited = 0  # Answers that this thread waits for, one inside the other.
        self._last_buffer = 0  # The buffer of the last reply that this thread received.

    def register(self, token: bytes) -> None:
        self.dealer.shake_hands()
        self.dealer.send(envelope.bc_hello(token, self._number, threading.get_native_id()))
        self._await_answer()

    def close(self) -> None:
        """Tell the driver that this thread has gone, so that nobody waits for it."""
        if not self.closed:
            self.closed = True
            self._state.dealers.pop(self._number, None)
            with self.dealer.socket:
                if self._state.is_live():
                    self._send_thread_exit()

    __del__ = close

    def _send_thread_exit(self) -> None:
        message = envelope.bc_thread_exit(self._number, self._last_buffer)
        if self.dealer.in_exchange:  # Its own socket may be in the middle of a frame.
            self._state.channel.send(message)
            close_all(self._state.channel.take_descriptors(self._number)[0])
        else:  # The driver drops what a thread sent after its exit, so keep the order.
            with suppress(Disconnected):
                self.dealer.send(message)

    def close_late_descriptors(self) -> None:
        """Close the descriptors that the driver sent before it heard that this thread had gone."""
        with suppress(RemoteException):
            self._state.ioctl(envelope.Ioctl.AWAIT_THREAD_EXIT, number=self._number)
            close_all(self._state.channel.take_descriptors(self._number)[0])

    # As a caller

    def transact(
        self, handle: int, code: int, data: Parcel, reply: Parcel | None, flags: int
    ) -> Failure | None:
        """Make a call and wait for its answer. Returns None if it succeeded."""
        name = data.call_name
        if (
            not (flags or data.objects or self._awaited or call_limit.current())
            and 0 < len(name) <= plain.MAX_NAME
            and name.isascii()
            and len(data.data) <= MAX_INLINE
        ):
            head = _pack_call(BC_PLAIN_CALL, handle, code, 0, name.encode(), events.thread.cause)
            dealer = self.dealer
            dealer.send_packed(head + data.data)
            packed = dealer.receive_frame()
            if packed[0] != PLAIN_REPLY:
                return self._take_reply(self._await_answer(packed), reply, flags)
            self._last_buffer, dealer.in_exchange = 0, False
            if reply is not None:
                reply.adopt(packed[_REPLY], {}, None)
            return None
        if self._awaited and not _make_room_to_nest(self._awaited):
            text = "calls are nested too deep for Python's recursion limit"
            return Failure(FAILED_TRANSACTION, text=text)
        try:
            offsets, fds = self._flatten(data) if data.objects else ((), 0)
        except Unsendable as why:
            return Failure(FAILED_TRANSACTION, text=f"the request was not sent: {why}")
        message, frame = envelope.bc_transaction(
            handle, code, flags, data.call_name, events.thread.cause, data.data, offsets, fds
        )
        self.dealer.send(message, frame)  # The driver reads this in driver/loop.py.
        return self._take_reply(self._await_answer(), reply, flags)

    def _take_reply(self, answer: list[Any], reply: Parcel | None, flags: int) -> Failure | None:
        failure, buffer, received, offsets, fds = answer
        if failure or flags & IBinder.FLAG_ONEWAY:
            return cast("Failure | None", failure)
        if received is None:
            received = self.dealer.receive_frame()
        lease = ReplyBuffer(self._state, buffer) if buffer else None
        self._last_buffer = buffer
        try:
            received, objects = self._receive_parcel(received, offsets, fds)
        except Unsendable as why:
            text = f"the method ran, but its reply was lost: {why}"
            return Failure(FAILED_TRANSACTION, text=text)
        self.dealer.in_exchange = False
        if reply is not None:
            reply.adopt(received, objects, lease)
        return None

    def ioctl(self, name: envelope.Ioctl, arguments: dict[str, Any]) -> tuple[int, Any]:
        self.dealer.send(envelope.bc_ioctl(name, arguments))
        status, result = self._await_answer()
        return status, result

    def _await_answer(self, packed: bytes | None = None) -> list[Any]:
        """Wait for the driver's answer, and serve the calls that come to this thread meanwhile.

        `packed` is the first command, if it has been read already.
        """
        self._awaited += 1
        limited = call_limit.current() is not None
        while True:
            if limited and not (self.dealer.unread or call_limit.wait_readable(self.dealer.socket)):
                limited = False
                self._give_up()
            (kind, fields), packed = self.dealer.receive(packed), None
            if kind in (BR_REPLY, BR_RESULT):
                self._awaited -= 1
                return fields
            self._execute(kind, *fields)

    def _give_up(self) -> None:
        """Ask the driver to end the call. It sends one answer: the reply, or else a timeout."""
        self.dealer.send(envelope.bc_give_up(self._awaited))
        if not wait_readable([self.dealer.socket.fileno()], call_limit.DRIVER_GRACE):
            raise call_limit.CallTimeoutException(call_limit.DRIVER_STALLED)

    # As a server

    def join_thread_pool(self, requested: bool) -> None:
        self.dealer.send(envelope.bc_enter_looper(requested))
        while True:
            packed = self.dealer.receive_frame()
            if packed[0] == BR_PLAIN_CALL:
                packed = self._serve_plain_calls(packed)
            kind, fields = self.dealer.receive(packed)
            self._execute(kind, *fields)

    def _serve_plain_calls(self, packed: bytes) -> bytes:
        """Serve plain calls as `_execute` would, until another command comes. Returns that one."""
        dealer, binders = self.dealer, self._state.exported.by_address
        # This thread's own variables, which are quicker to set in their dictionaries.
        own_events, own_identity = vars(events.thread), vars(identity.thread)
        outer_cause, outer_caller = events.thread.cause, identity.thread.caller
        data, reply = Parcel(), Parcel()
        try:
            while True:
                _, address, code, flags, pid, uid, own_events["cause"] = _unpack_call(packed)
                if (binder := binders.get(address)) is None:
                    return packed
                own_identity["caller"], data.data = (pid, uid, True, False), packed[_REQUEST]
                dealer.in_exchange = False
                try:
                    status = binder.exec_transact(code, data, reply, flags)
                finally:
                    del binder
                    dealer.in_exchange = True
                if status or reply.failure or reply.objects or len(reply.data) > MAX_INLINE:
                    self._answer(status, reply, flags)
                else:
                    dealer.send_packed(REPLY_HEAD + reply.data)
                # While the reply is on its way, this work keeps no caller waiting.
                data.recycle()
                data, reply = Parcel(), Parcel()
                if (packed := dealer.receive_frame())[0] != BR_PLAIN_CALL:
                    return packed
        except BaseException as error:
            failed_assertions.mark_if_failed(error)
            raise
        finally:
            events.thread.cause, identity.thread.caller = outer_cause, outer_caller

    def _execute(self, kind: int, spawn: bool, cause: int, *fields: Any) -> None:
        if spawn:
            self._state.spawn_pool_thread(requested=True)
        outer_cause, events.thread.cause = events.thread.cause, cause
        outer_caller = identity.thread.caller
        try:
            if kind == BR_TRANSACTION:
                self._serve(*fields)
            elif kind != envelope.BR_SPAWN_LOOPER:
                self._handle_notice(kind, *fields)
        except BaseException as error:
            failed_assertions.mark_if_failed(error)
            raise
        finally:
            events.thread.cause, identity.thread.caller = outer_cause, outer_caller

    def _serve(
        self, address: int, code: int, flags: int, pid: int, uid: int, traced: bool, *parcel: Any
    ) -> None:
        data, reply = Parcel(), Parcel()
        try:
            data.adopt(*self._receive_parcel(*parcel), None)
        except Unsendable as why:
            status = FAILED_TRANSACTION
            reply.failure = Failure(status, text=f"the request was lost: {why}")
        else:
            identity.thread.caller = pid, uid, True, False
            status = self._exec_transact(address, code, data, reply, flags, traced)
        self._answer(status, reply, flags)

    def _answer(self, status: int, reply: Parcel, flags: int) -> None:
        failure = reply.failure
        if failure or status != OK:
            _, reason, text, _ = failure or Failure(status)
            failure = Failure(status, reason, text[: envelope.MAX_NOTE])
        if flags & IBinder.FLAG_ONEWAY:
            if status != OK:
                log.write(log.WARN, "Binder", f"A oneway call was dropped: {failure}")
            self.dealer.send(envelope.bc_done(failure and failure._replace(status=OK)))
        elif status != OK:
            self.dealer.send(*envelope.bc_reply(failure, b"", (), 0))
        else:
            self._send_reply(failure, reply)
        reply.recycle()

    def _exec_transact(
        self, address: int, code: int, data: Parcel, reply: Parcel, flags: int, traced: bool
    ) -> int:
        binder = self._state.exported.by_address.get(address)
        if binder is None:  # Only while this process detaches.
            raise Disconnected
        self.dealer.in_exchange = False
        try:
            if traced:
                events.mark(steps.EXEC_TRANSACT, **events.place_of(binder._binder_handler(code)))
                if layers.on[0]:
                    with call_layers.watching(events.thread.cause, binder, code):
                        return binder.exec_transact(code, data, reply, flags)
            return binder.exec_transact(code, data, reply, flags)
        finally:
            data.recycle()
            self.dealer.in_exchange = True

    def _send_reply(self, failure: Failure | None, reply: Parcel) -> None:
        try:
            offsets, fds = self._flatten(reply) if reply.objects else ((), 0)
        except Unsendable as why:
            text = f"the method ran, but its reply was not sent: {why}"
            self.dealer.send(*envelope.bc_reply(Failure(FAILED_TRANSACTION, text=text), b"", (), 0))
            return
        message, frame = envelope.bc_reply(failure, reply.data, offsets, fds)
        self.dealer.send(message, frame)
        # Until the driver has the objects, a release from another thread could overtake them.
        if offsets:
            self.dealer.receive()

    def _handle_notice(self, kind: int, key: int, detail: Any, dead_pid: int = 0) -> None:
        self.dealer.in_exchange = False
        if kind == envelope.BR_RELEASE:
            self._state.exported.release(key, detail)
        elif proxy := self._state.proxies.take_linked(key):
            with events.step("binderDied"):
                send_obituaries([proxy], f"{detail} has died", dead_pid)
            del proxy
        self.dealer.in_exchange = True
        self.dealer.send(envelope.bc_done(None))

    # Parcels

    def _receive_parcel(
        self, data: Any, offsets: Sequence[int], descriptors: int
    ) -> tuple[Any, dict[int, Any]]:
        if data is None:
            data = self.dealer.receive_frame()
        if not offsets:
            return data, {}
        data = bytearray(data)
        fds = self._state.channel.take_descriptors(self._number)[0] if descriptors else []
        return data, self._unflatten(data, offsets, fds)

    def _flatten(self, parcel: Parcel) -> tuple[list[int], int]:
        """Count the Parcel's local binders as sent, and send its descriptors ahead of it.

        Returns its objects' offsets, and the number of descriptors.
        """
        if len(parcel.data) > envelope.BUFFER_SIZE:  # Only its size will be sent.
            return [], 0
        offsets, fds = sorted(parcel.objects), []
        local: list[Any] = []
        for offset in offsets:
            item = parcel.objects[offset]
            if isinstance(item, Descriptor):
                if item.closed:
                    raise Unsendable("a file descriptor in it is closed")
                fds.append(item.fileno())
            elif not isinstance(item, RemoteBinder):
                local.append(item)
            elif why := self._state.proxies.why_unsendable(item):
                raise Unsendable(why)
        if len(fds) > envelope.MAX_DESCRIPTORS:
            raise Unsendable(f"it holds over {envelope.MAX_DESCRIPTORS} file descriptors")
        if local:
            self._state.serve_when_needed()
        for binder in local:
            self._state.exported.add(binder)
        if fds:
            self._state.channel.send_descriptors(self._number, fds)
        return offsets, len(fds)

    def _unflatten(self, data: bytearray, offsets: Sequence[int], fds: list[int]) -> dict[int, Any]:
        """Make the objects of a received Parcel, by offset. They become the owners of `fds`."""
        objects: dict[int, Any] = {}
        slots = []
        for offset in offsets:
            kind, _, value, _ = FLAT_BINDER_OBJECT.unpack_from(data, offset)
            if kind == BINDER_TYPE_FD:
                slots.append(offset)
            elif kind == BINDER_TYPE_HANDLE:
                objects[offset] = self._state.proxies.proxy_for(value, received=1)
            else:
                objects[offset] = self._state.exported.by_address.get(value)
        if len(slots) != len(fds):
            close_all(fds)
            raise Unsendable("its receiver has no room for more file descriptors")
        for offset, fd in zip(slots, fds, strict=True):
            FLAT_BINDER_OBJECT.pack_into(data, offset, BINDER_TYPE_FD, 0, fd, 1)
            objects[offset] = Descriptor(fd)
        return objects
