"""The driver's main loop: it reads envelopes, has them decoded, and calls the rules.

A process is disconnected for two reasons only: the decoder refuses its envelope, or a rule raises
ProtocolViolation. Any other exception is a bug in the driver. The tables can then not be trusted,
so the driver exits with the traceback, and init restarts the device.
"""

import math
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import zmq

from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.idle import sleeping_pids
from binderpy.base.platform.processes import cpu_seconds, raise_descriptor_limit
from binderpy.base.sleeper import answer_probes
from binderpy.base.uids import ROOT_UID
from binderpy.driver import inspection, ioctls, watcher
from binderpy.driver.exploring import Exploring
from binderpy.driver.idleness import Idleness
from binderpy.driver.plain_calls import PlainCalls
from binderpy.driver.recording import Recording
from binderpy.driver.router import Router, enlarge_send_buffer
from binderpy.driver.rules import lifetime
from binderpy.driver.rules.buffer import ReceiveBuffer
from binderpy.driver.rules.records import Payload, Process, ProtocolViolation, Thread
from binderpy.driver.rules.transactions import Driver
from binderpy.driver.watcher import Client, Watcher, hang_up
from binderpy.wire import envelope
from binderpy.wire.channel import close_all
from binderpy.wire.envelope import MalformedEnvelope, decode_command
from binderpy.wire.status import NO_MEMORY, OK, Failure

# libzmq aborts when it runs out of descriptors, so the driver refuses well before that.
SPARE_DESCRIPTORS = 128
ROOM_FOR_THREADS = 64  # A new process is refused this much earlier than a new thread.
MAX_READS_BEFORE_DEATH = 1000  # See `_remove_dead`.
_RCVMORE = int(zmq.RCVMORE)


def _is_assigned_route(frame: bytes) -> bool:
    """Whether the frame is like the ids that a ROUTER gives its peers. No envelope is."""
    return len(frame) == 5 and frame[0] == 0


class Loop:
    def __init__(self, directory: DeviceDirectory) -> None:
        self._descriptor_limit = raise_descriptor_limit()
        self._clock = Clock.open(directory)
        self._router = Router(directory, self._clock)
        self._recording = recording = Recording(directory)
        self._driver = driver = Driver(self._router, recording)
        self._plain_calls = PlainCalls(driver, recording, self._router.send_packed)
        self._exploring = Exploring(driver, self._router, directory)
        handlers = ioctls.HANDLERS | inspection.HANDLERS | self._exploring.handlers
        self._ioctls = ioctls.Ioctls(driver, handlers | inspection.capture_handlers(recording))
        self._idleness = Idleness(driver, self._cpu_seconds)
        self._watcher = Watcher(directory, self._clock)
        self._clients: dict[bytes, Client] = {}  # By token.
        self._threads: dict[bytes, Thread] = {}  # By the ROUTER's id for the thread's socket.
        self._probes: list[socket.socket] = []
        # Packets that this thread read from a connection while it looked for descriptors.
        self._deferred_packets: list[tuple[Client, bytes]] = []
        self._dead: list[Client] = []
        self._reads_since_death = 0
        self._thread_commands: dict[int, Callable[..., None]] = {
            envelope.BC_TRANSACTION: self._transaction,
            envelope.BC_REPLY: self._reply,
            envelope.BC_DONE: lambda thread, failure: driver.reply(thread, failure, None),
            envelope.BC_ENTER_LOOPER: driver.pools.join,
            envelope.BC_GIVE_UP: self._give_up,
            envelope.BC_IOCTL: self._ioctls.request,
        }
        self._process_commands: dict[int, Callable[..., None]] = {
            envelope.BC_REQUEST_DEATH: driver.objects.link,
            envelope.BC_FREE_BUFFER: driver.free_buffer,
            envelope.BC_RELEASE: driver.objects.release,
            envelope.BC_THREAD_EXIT: self._thread_exit,
        }

    def run(self) -> None:
        threading.Thread(target=self._watcher.run, name="watcher", daemon=True).start()
        receive, threads, plain_calls = self._router.socket.recv, self._threads, self._plain_calls
        waiting = self._ioctls.waiting
        while True:
            is_behind = bool(self._deferred_packets or self._dead or waiting or self._has_timers())
            if is_behind and not self._catch_up():
                continue
            # Plain calls stay in this inner loop, because they leave nothing to catch up with.
            while (thread := threads.get(route := receive())) is not None:
                packed = receive()
                if is_behind or not plain_calls.forward(thread, packed):
                    break
            plain_calls.step_aside()
            if thread is None:
                self._on_other_socket(route)
            else:
                self._on_frames(thread, packed)

    def _has_timers(self) -> bool:
        return bool(self._probes or self._driver.faults.delays or self._driver.scheduler)

    def _catch_up(self) -> bool:
        """Do the work that no message brings. Returns False if it should be done again at once."""
        while self._deferred_packets:
            self._on_packet(*self._deferred_packets.pop(0))
        if self._dead:
            self._remove_dead()
        if self._ioctls.waiting:
            self._ioctls.answer_those_due()
        return not self._has_timers() or self._keep_time()

    def _on_frames(self, thread: Thread, packed: bytes) -> None:
        """Read the rest of a thread's message, and carry it out.

        Asking ZeroMQ whether a message has more frames would add a twentieth to a plain call. So a
        stray frame after a plain envelope is read as a route, and is recognised only afterwards:
        nothing follows it (see `_on_other_socket`), or what follows it is the real route.
        """
        while self._router.socket.get(_RCVMORE):
            if packed in self._threads:
                thread, packed = self._threads[packed], self._router.socket.recv()
            elif _is_assigned_route(packed):
                return self._on_other_socket(packed)
            else:
                return self._on_command(thread, packed, self._last_frame())
        return self._on_command(thread, packed, None)

    def _on_command(self, thread: Thread, packed: bytes, frame: Any) -> None:
        try:
            kind, fields = decode_command(packed, frame)
            if handler := self._thread_commands.get(kind):
                handler(thread, *fields)
            else:
                self._process_command(thread.process, kind, fields)
        except (MalformedEnvelope, ProtocolViolation) as error:
            self._expel(self._router.client_of[thread.process], error)

    def _on_other_socket(self, route: bytes) -> None:
        if not self._router.socket.get(_RCVMORE):
            return  # It was no route, but a stray frame at the end of a message.
        frame = self._router.socket.recv(copy=False)
        if frame.more:
            self._last_frame()
        if frame.bytes == self._watcher.wake_token:
            self._on_event(*self._watcher.events.popleft())
        else:
            self._on_new_socket(route, frame.bytes)
            enlarge_send_buffer(frame)

    def _last_frame(self) -> Any:
        """Read the rest of a message that has more frames. Returns its last frame."""
        while (frame := self._router.socket.recv(copy=False)).more:
            pass
        # A small Parcel is sent on inside an envelope, and msgpack cannot pack a zmq.Frame.
        return frame if len(frame) > envelope.MAX_INLINE else frame.bytes

    def _keep_time(self) -> bool:
        """End the delays that are due, answer the clock, and wait. True if a message has come."""
        faults = self._driver.faults
        faults.on_tick(self._clock.now())
        wait = 0.0 if self._dead else self._exploring.seconds_to_wait(bool(self._probes))
        self._ioctls.answer_those_due()
        may_answer = self._probes and not self._dead and wait == math.inf
        if may_answer and not (wait := self._idleness.seconds_to_wait(time.monotonic())):
            answer_probes(self._probes, faults.next_deadline(), self._driver.work_begun)
            wait = math.inf
        until_due = self._clock.real_seconds_until(faults.next_deadline())
        wait = min(wait, math.inf if until_due is None else until_due)
        milliseconds = None if wait == math.inf else math.ceil(min(wait, 86400) * 1000)
        return bool(self._router.socket.poll(milliseconds, zmq.POLLIN))

    def _cpu_seconds(self) -> float:
        """Add up the processor time of the apps and system_server, which the clock waits for."""
        pids = {process.pid for process in self._driver.processes if process.uid != ROOT_UID}
        return sum(map(cpu_seconds, pids & sleeping_pids(self._clock)))

    # Commands

    def _transaction(
        self, thread: Thread, handle: int, code: int, flags: int, name: str, cause: int,
        data: Any, size: int, offsets: Sequence[int], has_fds: bool,
    ) -> None:  # fmt: skip
        request = Payload(data, size, offsets, self._hold_descriptors(thread) if has_fds else ())
        try:
            self._driver.transact(thread, handle, code, flags, name, cause, request)
        except ProtocolViolation:
            self._router.close_descriptors(request.fds)
            raise

    def _reply(
        self, thread: Thread, failure: Failure | None,
        data: Any, size: int, offsets: Sequence[int], has_fds: bool,
    ) -> None:  # fmt: skip
        reply = Payload(data, size, offsets, self._hold_descriptors(thread) if has_fds else ())
        try:
            self._driver.reply(thread, failure, reply)
        except ProtocolViolation:
            self._router.close_descriptors(reply.fds)
            raise

    def _give_up(self, thread: Thread, depth: int) -> None:
        if not self._ioctls.give_up(thread):
            self._driver.give_up(thread, depth)

    def _process_command(self, process: Process, kind: int, fields: Sequence[Any]) -> None:
        """Carry out a command that any thread, or the process's connection, may send."""
        if kind not in self._process_commands:
            raise ProtocolViolation(f"the command {kind} came on the wrong socket")
        self._process_commands[kind](process, *fields)

    def _thread_exit(self, process: Process, number: int, last_taken: int) -> None:
        if thread := process.threads.get(number):
            close_all(self._take_descriptors(thread))
            self._forget(thread)
            lifetime.thread_gone(self._driver, thread, last_taken)

    # Processes and threads that come and go

    def _on_new_socket(self, route: bytes, packed: bytes) -> None:
        """A socket that belongs to no thread may send only BC_HELLO."""
        with suppress(MalformedEnvelope, ProtocolViolation):
            kind, fields = decode_command(packed)
            if kind == envelope.BC_HELLO:
                self._hello(route, *fields)
                return
        self._router.send(route, envelope.br_disconnected("the driver does not know this process"))

    def _hello(self, route: bytes, token: bytes, number: int, tid: int) -> None:
        if token not in self._clients or (process := self._clients[token].process) is None:
            raise ProtocolViolation("no process has this token")
        if self._descriptors_free() < 1:
            process.spawn_requested = False
            self._router.send(route, envelope.br_disconnected(self._out_of_descriptors("thread")))
        else:
            thread = self._threads[route] = lifetime.thread_began(process, number, tid, route)
            self._router.answer(thread, None, None, 0)

    def _on_event(self, kind: int, subject: Any, packet: bytes) -> None:
        if kind == watcher.PROBES:
            self._probes += subject
        elif kind == watcher.GONE:
            self._dead.append(subject)
        else:
            self._on_packet(subject, packet)

    def _on_packet(self, client: Client, packet: bytes) -> None:
        if client.process is not None and client.process.death:
            return
        try:
            kind, fields = decode_command(packet)
            if client.process is not None:
                self._process_command(client.process, kind, fields)
            elif kind in (envelope.BC_OPEN, envelope.BC_OPEN_FOR):
                client.channel.send(envelope.br_result(*self._open(client, *fields)))
            else:
                raise ProtocolViolation("it did not open the driver first")
        except (MalformedEnvelope, ProtocolViolation) as error:
            self._expel(client, error)

    def _open(
        self, client: Client, protocol: int, uid: int, name: str,
        native_pid: int = 0, buffer_size: int = envelope.BUFFER_SIZE,
    ) -> tuple[int, str | bytes]:  # fmt: skip
        """Add the process. Returns OK and its token, or a status and why it was refused."""
        if protocol != envelope.PROTOCOL:
            why = "the device runs another version of binderpy; shut it down and boot it again"
            return NO_MEMORY, why
        if self._descriptors_free() < ROOM_FOR_THREADS:
            return NO_MEMORY, self._out_of_descriptors("process")
        if native_pid:
            client.pid, client.is_launcher = native_pid, True
        client.process = Process(client.pid, uid, name[: envelope.MAX_NAME])
        client.process.is_native = client.is_launcher
        client.process.buffer = ReceiveBuffer(buffer_size)
        self._clients[client.token] = self._router.client_of[client.process] = client
        lifetime.process_opened(self._driver, client.process)
        return OK, client.token

    def _remove_dead(self) -> None:
        """Remove the dead processes, once no message is waiting or many have been read.

        The ROUTER reads its sockets in turn, so a death can arrive before the process's last reply.
        """
        self._reads_since_death += 1
        if self._reads_since_death > MAX_READS_BEFORE_DEATH or not self._router.socket.poll(0):
            self._reads_since_death = 0
            while self._dead:
                client = self._dead.pop(0)
                self._remove(client, "the driver has closed this process's connection")
                client.channel.close()

    def _expel(self, client: Client, error: MalformedEnvelope | ProtocolViolation) -> None:
        who = client.process.label if client.process else f"pid {client.pid}"
        what = "a malformed envelope" if isinstance(error, MalformedEnvelope) else "a wrong command"
        why = f"the driver disconnected {who} for {what}: {error!s:.200}"
        self._router.warn(why)
        self._remove(client, why)

    def _remove(self, client: Client, why: str) -> None:
        hang_up(client)  # First, so that each thread sees that its whole process is disconnected.
        process = client.process
        if process is None or process.death:
            return
        for thread in process.threads.values():
            self._router.send(thread.route, envelope.br_disconnected(why))
            self._forget(thread)
        lifetime.process_gone(self._driver, process)
        self._recording.stop_capture(process)
        del self._clients[client.token], self._router.client_of[process]

    def _forget(self, thread: Thread) -> None:
        self._ioctls.give_up(thread)
        del self._threads[thread.route]

    # Descriptors

    def _hold_descriptors(self, thread: Thread) -> list[int]:
        """Take the descriptors of the thread's Parcel. With no room, take none: the call fails."""
        fds = self._take_descriptors(thread)
        # Parcels that wait for a stuck receiver must leave half the room to threads and processes.
        room = (self._descriptors_free() - self._router.descriptors_held) // 2
        if len(fds) > min(envelope.MAX_DESCRIPTORS, room):
            close_all(fds)
            return []
        self._router.descriptors_held += len(fds)
        return fds

    def _take_descriptors(self, thread: Thread) -> list[int]:
        client = self._router.client_of[thread.process]
        fds, packets = client.channel.take_descriptors(thread.number)
        self._deferred_packets += [(client, packet) for packet in packets]
        return fds

    def _descriptors_free(self) -> int:
        used = 2 * len(self._clients) + len(self._threads) + self._router.descriptors_held
        return self._descriptor_limit - SPARE_DESCRIPTORS - used

    def _out_of_descriptors(self, what: str) -> str:
        return (
            f"the driver has no room for another {what}: {len(self._clients)} processes and"
            f" {len(self._threads)} threads are near its limit of {self._descriptor_limit} open"
            " files. Raise the hard limit (ulimit -Hn) and boot again"
        )
