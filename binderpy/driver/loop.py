"""The driver's main loop: it reads envelopes, checks them, and hands them to the rules."""

from __future__ import annotations

import math
import threading
import time
from typing import TYPE_CHECKING, Any

import zmq
from msgpack import unpackb

from binderpy.base.clock import Clock
from binderpy.base.idle import sleeping_pids
from binderpy.base.platform.processes import cpu_seconds, raise_descriptor_limit
from binderpy.base.sleeper import answer_probes
from binderpy.base.uids import ROOT_UID
from binderpy.driver import watcher
from binderpy.driver.control import Control
from binderpy.driver.idleness import Idleness
from binderpy.driver.recording import MAX_CAPTURES, Recording
from binderpy.driver.router import Router
from binderpy.driver.rules import lifetime
from binderpy.driver.rules.records import Payload, Process, ProtocolError, Refusal, Thread
from binderpy.driver.rules.transactions import ACKNOWLEDGEMENT, Driver
from binderpy.driver.watcher import Peer, Watcher, hang_up
from binderpy.wire import envelope
from binderpy.wire.channel import close_all
from binderpy.wire.envelope import BR_DISCONNECTED, BR_RESULT
from binderpy.wire.status import NO_MEMORY, OK

if TYPE_CHECKING:
    import socket
    from collections.abc import Callable

    from binderpy.base.directory import DeviceDirectory

# libzmq aborts when it runs out of descriptors, so the driver refuses well before that.
SPARE_DESCRIPTORS = 128
ROOM_FOR_THREADS = 64  # A new process is refused this much earlier than a new thread.
MAX_NAME = 256
MAX_LAST_WORDS = 1000  # Messages that are read between hearing of a death and acting on it.

# What a malformed envelope raises while it is taken apart.
_MALFORMED = (ProtocolError, ValueError, TypeError, LookupError, AttributeError, OverflowError)


class TracingControl(Control):
    def __init__(self, driver: Driver, recording: Recording) -> None:
        super().__init__(driver)
        self._recording = recording

    def do_start_capture(self, thread: Thread) -> str:
        if len(self._recording.captures) >= MAX_CAPTURES:
            raise Refusal(NO_MEMORY, f"{MAX_CAPTURES} traces are running already")
        return self._recording.start_capture(thread.process)

    def do_stop_capture(self, thread: Thread) -> None:
        self._recording.stop_capture(thread.process)


class Loop:
    def __init__(self, directory: DeviceDirectory) -> None:
        self._descriptor_limit = raise_descriptor_limit()
        self._clock = Clock.open(directory)
        self._router = Router(directory, self._clock)
        self._recording = Recording(directory)
        self._driver = Driver(self._router, self._recording)
        self._control = TracingControl(self._driver, self._recording)
        self._idleness = Idleness(self._driver, self._cpu_seconds)
        self._watcher = Watcher(directory, self._clock)
        self._peers: dict[bytes, Peer] = {}  # By token.
        self._threads: dict[bytes, Thread] = {}  # By the ROUTER's id for the thread's socket.
        self._probes: list[socket.socket] = []
        self._overheard: list[tuple[Peer, bytes]] = []  # Packets that the watcher did not get.
        self._dying: list[Peer] = []
        self._read_while_dying = 0
        self._frame: Any = None  # The second frame of the message in hand.
        self._handlers: dict[int, Callable[..., None]] = {
            envelope.BC_TRANSACTION: self._transaction,
            envelope.BC_REPLY: self._reply,
            envelope.BC_DONE: lambda thread, failure: self._driver.reply(
                thread, envelope.read_failure(failure), None
            ),
            envelope.BC_ENTER_LOOPER: self._driver.pools.join,
            envelope.BC_GIVE_UP: self._give_up,
            envelope.BC_REQUEST_DEATH: lambda thread, handle, cookie: self._driver.objects.link(
                thread.process, handle | 0, cookie | 0
            ),
            envelope.BC_IOCTL: self._control.request,
        }

    def run(self) -> None:
        threading.Thread(target=self._watcher.run, name="watcher", daemon=True).start()
        receive, threads, handlers = self._router.socket.recv, self._threads, self._handlers
        control, delays, knock = self._control, self._driver.faults.delays, self._watcher.knock
        while True:
            while self._overheard:
                self._hear(watcher.PACKET, *self._overheard.pop(0))
            if self._dying:
                self._bury()
            if control.waiting:
                control.answer_those_due()
            if (self._probes or delays) and not self._keep_time():
                continue
            route, frame = receive(), receive(copy=False)
            packed, thread = frame.bytes, threads.get(route)
            self._frame = self._last_frame() if frame.more else None
            if thread is None:
                if packed == knock:
                    self._hear(*self._watcher.news.popleft())
                else:
                    self._greet(route, packed)
                continue
            try:
                kind, *fields = unpackb(packed)
                if handler := handlers.get(kind):
                    handler(thread, *fields)
                else:
                    self._from_any_thread(thread.process, kind, fields)
            except _MALFORMED as error:
                self._expel(self._router.peer_of[thread.process], error)

    def _last_frame(self) -> Any:
        while (frame := self._router.socket.recv(copy=False)).more:
            pass
        return frame

    def _keep_time(self) -> bool:
        """End the delays that are due, and answer the clock. False: no message has come yet."""
        faults, wait = self._driver.faults, math.inf
        faults.on_tick(self._clock.now())
        if self._control.waiting:
            self._control.answer_those_due()
        may_answer = self._probes and not self._dying
        if may_answer and not (wait := self._idleness.seconds_to_wait(time.monotonic())):
            answer_probes(self._probes, faults.next_deadline(), self._driver.work_begun)
            wait = math.inf
        until_due = self._clock.real_seconds_until(faults.next_deadline())
        wait = min(wait, math.inf if until_due is None else until_due)
        milliseconds = None if wait == math.inf else math.ceil(min(wait, 86400) * 1000)
        return bool(self._router.socket.poll(milliseconds, zmq.POLLIN))

    def _cpu_seconds(self) -> float:
        """Of the apps and system_server: only for their use does the clock go on waiting too."""
        pids = {process.pid for process in self._driver.processes if process.uid != ROOT_UID}
        return sum(map(cpu_seconds, pids & sleeping_pids(self._clock)))

    # What a thread says

    def _transaction(
        self,
        thread: Thread,
        handle: int,
        code: int,
        flags: int,
        name: str,
        cause: int,
        *parcel: Any,
    ) -> None:
        # The shifts also refuse whatever is no integer.
        if (handle | code | flags) >> 32 or cause >> 64 or type(name) is not str:
            raise ProtocolError("a transaction has a field out of range")
        payload = self._payload(thread, *parcel)
        try:
            self._driver.transact(thread, handle, code, flags, name[:MAX_NAME], cause, payload)
        except ProtocolError:
            self._router.close_descriptors(payload.fds)
            raise

    def _reply(self, thread: Thread, fields: Any, *parcel: Any) -> None:
        failure = envelope.read_failure(fields)
        payload = self._payload(thread, *parcel)
        try:
            self._driver.reply(thread, failure, payload)
        except ProtocolError:
            self._router.close_descriptors(payload.fds)
            raise

    def _payload(self, thread: Thread, data: Any, offsets: Any, descriptors: int) -> Payload:
        if data is None:
            data = self._frame
        if type(data) is int and envelope.BUFFER_SIZE < data < 2**32:
            return Payload(None, data, (), ())
        if type(data) is not bytes and type(data) is not zmq.Frame:
            raise ProtocolError("a Parcel is not bytes")
        if not offsets and not descriptors:
            return Payload(data, len(data), (), ())
        if type(offsets) is not list or any(type(offset) is not int for offset in offsets):
            raise ProtocolError("a Parcel's offsets are not integers")
        fds = self._take_descriptors(thread) if descriptors else []
        # Parcels that wait for a stuck receiver must leave half the room to threads and processes.
        room = (self._descriptors_free() - self._router.descriptors_held) // 2
        if len(fds) > min(envelope.MAX_DESCRIPTORS, room):
            close_all(fds)
            fds = []
        self._router.descriptors_held += len(fds)
        return Payload(data, len(data), offsets, fds)

    def _give_up(self, thread: Thread, depth: int) -> None:
        if not self._control.give_up(thread):
            self._driver.give_up(thread, depth)

    def _from_any_thread(self, process: Process, kind: int, fields: list[Any]) -> None:
        if kind == envelope.BC_FREE_BUFFER:
            self._driver.free_buffer(process, *fields)
        elif kind == envelope.BC_RELEASE:
            self._driver.objects.release(process, *(field | 0 for field in fields))
        elif kind != envelope.BC_THREAD_EXIT:
            raise ProtocolError(f"there is no command {kind!r}")
        elif thread := process.threads.get(fields[0]):
            _, last_taken = fields
            close_all(self._take_descriptors(thread))
            self._forget(thread)
            lifetime.thread_gone(self._driver, thread, last_taken)

    # Arrivals and departures

    def _greet(self, route: bytes, packed: bytes) -> None:
        """A socket that belongs to no thread may say one thing: which process it is from."""
        try:
            kind, token, number, tid = unpackb(packed)
            process = self._peers[token].process
            if kind != envelope.BC_HELLO or process is None or (number | tid) >> 32:
                raise ProtocolError("not a greeting")
            if self._descriptors_free() < 1:
                process.spawn_requested = False
                self._router.send_to(route, (BR_DISCONNECTED, self._out_of_descriptors("thread")))
                return
            self._threads[route] = lifetime.thread_began(process, number, tid, route)
            self._router.send_to(route, ACKNOWLEDGEMENT)
        except _MALFORMED:
            self._router.send_to(route, (BR_DISCONNECTED, "the driver does not know this process"))

    def _hear(self, kind: int, subject: Any, packet: bytes) -> None:
        if kind == watcher.PROBES:
            self._probes += subject
        elif kind == watcher.GONE:
            self._dying.append(subject)
        elif subject.process is None or not subject.process.death:
            try:
                command, *fields = unpackb(packet)
                if subject.process is not None:
                    self._from_any_thread(subject.process, command, fields)
                elif command == envelope.BC_OPEN:
                    self._open(subject, *fields)
                else:
                    raise ProtocolError("it did not open the driver first")
            except _MALFORMED as error:
                self._expel(subject, error)

    def _bury(self) -> None:
        """The ROUTER serves its peers in turn, so a death can overtake its process's last reply.

        It therefore waits until no message does, or on a busy device for a bounded number.
        """
        self._read_while_dying += 1
        if self._read_while_dying > MAX_LAST_WORDS or not self._router.socket.poll(0):
            self._read_while_dying = 0
            while self._dying:
                peer = self._dying.pop(0)
                self._remove(peer, "the driver has closed this process's connection")
                peer.channel.close()

    def _open(self, peer: Peer, protocol: int, uid: int, name: str) -> None:
        if protocol != envelope.PROTOCOL:
            why = "the device runs another version of binderpy; shut it down and boot it again"
            peer.channel.send(BR_RESULT, NO_MEMORY, why)
        elif self._descriptors_free() < ROOM_FOR_THREADS:
            peer.channel.send(BR_RESULT, NO_MEMORY, self._out_of_descriptors("process"))
        elif uid >> 31 or type(name) is not str:
            raise ProtocolError("its uid or name is out of range")
        else:
            peer.process = Process(peer.pid, uid, name[:MAX_NAME])
            self._peers[peer.token] = self._router.peer_of[peer.process] = peer
            lifetime.process_opened(self._driver, peer.process)
            peer.channel.send(BR_RESULT, OK, peer.token)

    def _expel(self, peer: Peer, error: Exception) -> None:
        who = peer.process.label if peer.process else f"pid {peer.pid}"
        why = f"the driver disconnected {who} for a malformed envelope: {error!s:.200}"
        self._router.warn(why)
        self._remove(peer, why)

    def _remove(self, peer: Peer, why: str) -> None:
        hang_up(peer)  # First, so that each of its threads finds the whole process cut off.
        process = peer.process
        if process is None or process.death:
            return
        for thread in process.threads.values():
            self._router.send(thread, (BR_DISCONNECTED, why))
            self._forget(thread)
        lifetime.process_gone(self._driver, process)
        self._recording.stop_capture(process)
        del self._peers[peer.token], self._router.peer_of[process]

    def _forget(self, thread: Thread) -> None:
        self._control.give_up(thread)
        del self._threads[thread.route]

    def _take_descriptors(self, thread: Thread) -> list[int]:
        peer = self._router.peer_of[thread.process]
        fds, packets = peer.channel.take_descriptors(thread.number)
        self._overheard += [(peer, packet) for packet in packets]
        return fds

    def _descriptors_free(self) -> int:
        used = 2 * len(self._peers) + len(self._threads) + self._router.descriptors_held
        return self._descriptor_limit - SPARE_DESCRIPTORS - used

    def _out_of_descriptors(self, what: str) -> str:
        return (
            f"the driver has no room for another {what}: {len(self._peers)} processes and"
            f" {len(self._threads)} threads are near its limit of {self._descriptor_limit} open"
            " files. Raise the hard limit (ulimit -Hn) and boot again"
        )
