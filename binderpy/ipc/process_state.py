"""ProcessState: this process's attachment to the driver, and its pool of binder threads.

An attachment is one opening of the driver. Each thread gets its own IPCThreadState at its first
call, and every use of that goes through `_exchange`. An attachment ends with `detach`, a fork or
the driver's death. Its proxies die with it, and the next use of Binder opens the driver again.
"""

from __future__ import annotations

import atexit
import contextvars
import itertools
import os
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar, TypeVar

from binderpy.base import current, requests, starting
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.platform.memory import warm_up_malloc
from binderpy.base.records import layers, log
from binderpy.binder import call_limit
from binderpy.binder.binder import Binder
from binderpy.binder.failures import exception_for
from binderpy.ipc.binder_proxy import ProxyTable, send_obituaries
from binderpy.ipc.dealer import Dealer, Disconnected
from binderpy.ipc.exported_binders import ExportedBinders
from binderpy.ipc.ipc_thread_state import IPCThreadState
from binderpy.wire import envelope
from binderpy.wire.channel import MAX_PACKET, Channel
from binderpy.wire.exceptions import DeadObjectException, IllegalStateException
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.dialect import Dialect
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import ALREADY_EXISTS, DEAD_OBJECT, OK, TIMED_OUT, Failure

_T = TypeVar("_T")
_PEEK = int(socket.MSG_PEEK | socket.MSG_DONTWAIT)

DRIVER_GONE = "the binder driver has gone (the device was shut down, or is restarting)"
DETACHED = "this process has detached from the device that the proxy came from"
FORKED = (
    "the proxy was inherited through a fork, and belongs to the parent process."
    " Get it again in the child, from ServiceManager or by binding"
)


class _Local(threading.local):
    state: IPCThreadState | None = None


class ProcessState:
    _instance: ClassVar[ProcessState | None] = None
    _opening: ClassVar[threading.RLock] = threading.RLock()

    def __init__(self, directory: DeviceDirectory, uid: int) -> None:
        self.directory, self.uid, self.pid = directory, uid, os.getpid()
        self.channel, self._token = _open_driver(directory, uid)
        self.ended = ""  # Why the attachment has ended. Empty while it lasts.
        self.exported = ExportedBinders()
        self.proxies = ProxyTable(self)
        self.dealers: dict[int, Dealer] = {}  # By thread number.
        self._local = _Local()
        self._thread_numbers = itertools.count(1)
        self._on_detach: list[Callable[[], object]] = []
        self._singletons: dict[Callable[[ProcessState], object], Any] = {}
        self._manager: Binder | None = None
        self._pool_numbers = itertools.count(1)
        self._pool: dict[threading.Thread, Dealer | None] = {}
        self._pool_started = False
        self._max_threads = envelope.DEFAULT_MAX_THREADS
        self._lock = threading.RLock()
        layers.watch(directory)
        warm_up_malloc()

    @classmethod
    def self(cls) -> ProcessState:
        """Get the attachment to the current device, and open the driver if there is none."""
        directory, uid = current.directory(), current.uid()
        if (stale := cls._instance) is not None:
            if (stale.directory.path, stale.uid) != (directory.path, uid):
                stale._end(DETACHED)
            elif stale._driver_has_hung_up():
                stale._end(DRIVER_GONE, died=True)
        with cls._opening:
            # `last` keeps the old instance alive until it is replaced; `base.clock` says why.
            if (last := cls._instance) is not None and not last.ended:
                return last
            if last is None:  # A new app's Looper has the clock already, and can keep it.
                Clock.forget_if_replaced()
            else:
                Clock.forget()
            cls._instance = cls(directory, uid)
            return cls._instance

    @classmethod
    def detach(cls) -> None:
        """Close the driver. To other processes this is a death; here no death link fires."""
        if cls._instance is not None:
            cls._instance._end(DETACHED)
        Clock.forget()

    def on_detach(self, callback: Callable[[], object]) -> None:
        """Have `callback` called, once, when the attachment ends other than by a fork."""
        if callback not in self._on_detach:
            self._on_detach.append(callback)

    def singleton(self, create: Callable[[ProcessState], _T]) -> _T:
        """Get the value that `create` made for this attachment, or call it now to make one.

        Threads that race may each call `create`, but all of them get the same value.
        """
        value: _T | None = self._singletons.get(create)
        return self._singletons.setdefault(create, create(self)) if value is None else value

    def is_live(self) -> bool:
        # After a fork, finalizers run in the child even before the hook that ends the attachment.
        return not self.ended and os.getpid() == self.pid

    # The context manager

    def context_object(self) -> IBinder:
        return self._manager or self.proxies.proxy_for(0, received=0)

    def become_context_manager(self, manager: Binder) -> None:
        address = self.exported.add(manager)
        try:
            self.ioctl(envelope.Ioctl.BECOME_CONTEXT_MANAGER, address=address)
        except BaseException:
            self.exported.release(address, 1)
            raise
        self._manager = manager

    # The thread pool

    def set_thread_pool_max_thread_count(self, count: int) -> None:
        """Set how many threads the driver may add to the first. With 0, none starts by itself."""
        if count < 0:
            raise ValueError(f"a thread count is 0 or more, not {count}")
        if self._pool_started and count < self._max_threads:
            raise IllegalStateException("Binder threadpool cannot be shrunk after starting")
        self.ioctl(envelope.Ioctl.SET_MAX_THREADS, count=count)
        self._max_threads = count

    def get_thread_pool_max_total_thread_count(self) -> int:
        return self._max_threads + 1 if self._pool_started else 0

    def is_thread_pool_started(self) -> bool:
        return self._pool_started

    def start_thread_pool(self) -> None:
        with self._lock:
            started, self._pool_started = self._pool_started, True
        if not started:
            self.spawn_pool_thread(requested=False)

    def serve_when_needed(self) -> None:
        """Start the pool, because a call or a death notice can now arrive."""
        if not self._pool_started and self._max_threads:
            self.start_thread_pool()

    def spawn_pool_thread(self, requested: bool) -> None:
        if not self._pool_started:
            return
        name = f"binder:{self.pid}_{next(self._pool_numbers):X}"
        thread = _start_thread(name, self._run_pool_thread, requested)
        if thread.is_alive():  # A detach must find it, even if it has yet to run.
            self._pool.setdefault(thread, None)

    def _run_pool_thread(self, requested: bool) -> None:
        def serve(thread: IPCThreadState) -> None:
            self._pool[threading.current_thread()] = thread.dealer
            thread.join_thread_pool(requested)

        self._pool[threading.current_thread()] = None
        try:
            self._exchange(serve)
        except (Disconnected, OSError) as why:
            if not self.ended:
                log.write(log.ERROR, "ProcessState", f"A binder thread could not start: {why}")
        finally:
            if self.is_live() and self._pool.pop(threading.current_thread()) is not None:
                self.spawn_pool_thread(requested=False)  # Replace it, as after a sys.exit().

    def join_thread_pool(self) -> None:
        starting.now_serving()
        with suppress(Disconnected):
            self._exchange(IPCThreadState.join_thread_pool, False)

    # Talking to the driver

    def transact(
        self, handle: int, code: int, data: Parcel, reply: Parcel | None, flags: int
    ) -> Failure | None:
        if call_limit.current() is not None and call_limit.remaining() == 0:
            return Failure(TIMED_OUT, text="the time was up before it was sent")
        thread = self._local.state
        try:
            if thread is None or thread.closed or thread.dealer.in_exchange:
                return self._exchange(IPCThreadState.transact, handle, code, data, reply, flags)
            try:  # As `_exchange` would do it, without the cost of its indirect call.
                thread.dealer.in_exchange = True
                failure = thread.transact(handle, code, data, reply, flags)
                thread.dealer.in_exchange = False
            except BaseException as error:
                self._abandon(thread, error)
                raise
            if self.ended:
                thread.close()
            return failure
        except Disconnected as why:
            if self.ended:
                return Failure(DEAD_OBJECT, text=self.ended)
            raise DeviceError(str(why) or "an interrupt closed this thread's connection") from None

    def ioctl(self, name: envelope.Ioctl, /, **arguments: Any) -> Any:
        """Send the driver a request that is not a transaction, and return its result."""
        status, result = self._exchange_or_raise(IPCThreadState.ioctl, name, arguments)
        if status == ALREADY_EXISTS:
            raise IllegalStateException(f"EBUSY: {result}")
        if status != OK:
            raise exception_for(Failure(status, text=result), name)
        return result

    def request_death(self, handle: int, cookie: int) -> None:
        self.serve_when_needed()
        message = envelope.bc_request_death(handle, cookie)
        self._exchange_or_raise(lambda thread: thread.dealer.send(message))

    def post(self, message: envelope.Envelope) -> None:
        """Send a message that has no answer. A finalizer may call this, even inside an exchange."""
        if self.is_live():
            thread = self._local.state
            if thread is None or thread.closed or thread.dealer.in_exchange:
                self.channel.send(message)
            else:  # In order with this thread's next call.
                with suppress(Disconnected):
                    self._exchange(lambda thread: thread.dealer.send(message))

    def _exchange_or_raise(self, action: Callable[..., _T], *arguments: Any) -> _T:
        try:
            return self._exchange(action, *arguments)
        except Disconnected as why:
            raise DeadObjectException(self.ended or str(why)) from None

    def _exchange(self, action: Callable[..., _T], *arguments: Any) -> _T:
        """Call `action` with this thread's connection, and close that if anything goes wrong."""
        thread, discard = self._local.state, False
        try:
            if thread is None or thread.closed or thread.dealer.in_exchange:
                # A finalizer or a signal handler that interrupts an exchange gets a temporary one.
                discard, thread = thread is not None and not thread.closed, None
                thread = self._connect()
                if not discard:
                    self._local.state = thread
                thread.register(self._token)
            thread.dealer.in_exchange = True
            result = action(thread, *arguments)
            thread.dealer.in_exchange = False
        except BaseException as error:
            self._abandon(thread, error)
            raise
        finally:
            if thread is not None and (discard or self.ended):
                thread.close()
        return result

    def _abandon(self, thread: IPCThreadState | None, error: BaseException) -> None:
        """Close a connection whose exchange failed, and the attachment if the driver has gone."""
        try:
            if isinstance(error, Disconnected) and (not error.args or self._driver_has_hung_up()):
                # If a nested call on this thread closed the socket, the driver may still be alive.
                if thread is None or not thread.closed:
                    self._end(str(error) or DRIVER_GONE, died=True)
            elif thread and not (thread.closed or isinstance(error, Disconnected)):
                thread.close()
                if self.is_live():
                    _start_thread("binder:cleanup", thread.close_late_descriptors)
        finally:
            if thread is not None:
                thread.close()

    def _connect(self) -> IPCThreadState:
        if self.ended:
            raise Disconnected
        thread = IPCThreadState(self, next(self._thread_numbers))
        thread.dealer.in_exchange = True
        if self.ended:  # `_end` ran meanwhile, and may have missed this socket.
            thread.close()
            raise Disconnected
        return thread

    def _driver_has_hung_up(self) -> bool:
        try:
            return not self.channel.socket.recv(1, _PEEK)
        except BlockingIOError:
            return False
        except OSError:
            return True

    # The end

    def _end(self, why: str, died: bool = False) -> None:
        with self._lock:
            if self.ended:
                return
            self.ended = why
        idle = [t for t, dealer in list(self._pool.items()) if dealer is None or dealer.in_exchange]
        layers.watch(None)
        self.channel.close()
        for dealer in list(self.dealers.values()):
            dealer.interrupt()
        linked = self.proxies.clear()
        self.exported.by_address.clear()
        if died and linked:
            _start_thread("binder", send_obituaries, linked, why)
        while self._on_detach:
            self._on_detach.pop()()
        self._singletons.clear()
        for thread in idle:
            if not died and thread is not threading.current_thread():
                thread.join(requests.TIMEOUT)

    @classmethod
    def _after_fork_in_child(cls) -> None:
        """Close the child's copies of the sockets, and send nothing: the parent still uses them."""
        state, cls._instance, cls._opening = cls._instance, None, threading.RLock()
        if state is not None and not state.ended:
            state.ended = FORKED
            state.channel.close_unlocked()
            for dealer in list(state.dealers.values()):
                dealer.socket.close()


def _start_thread(name: str, run: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(None, contextvars.Context().run, name, (run, *arguments), daemon=True)
    with suppress(RuntimeError):  # No more threads, or the interpreter is exiting.
        thread.start()
    return thread


def _connect_to_driver(directory: DeviceDirectory) -> socket.socket:
    with suppress(ConnectionRefusedError):
        return directory.connect(envelope.OPEN_SOCKET, socket.SOCK_SEQPACKET, requests.TIMEOUT)
    # The driver has died. If init still runs, it answers once it has restarted the device.
    with suppress(DeviceError):
        requests.request(directory, "init", {"op": "await_ready"})
    return directory.connect(envelope.OPEN_SOCKET, socket.SOCK_SEQPACKET, requests.TIMEOUT)


def _open_driver(directory: DeviceDirectory, uid: int) -> tuple[Channel, bytes]:
    try:
        directory.check()
        connection = _connect_to_driver(directory)
    except (FileNotFoundError, NotADirectoryError, ConnectionError):
        raise directory.not_running() from None
    except OSError as error:
        raise DeviceError(f"cannot open the driver in {directory.path}: {error.strerror}") from None
    channel = Channel(connection)
    try:
        name = current.process_name().encode(errors="replace")[:256].decode(errors="ignore")
        channel.send(envelope.bc_open(envelope.PROTOCOL, uid, name))
        try:
            _, (status, result) = envelope.decode_return(connection.recv(MAX_PACKET))
        except TimeoutError:
            raise DeviceError(f"the driver in {directory.path} does not answer") from None
        except (ConnectionError, ValueError):
            raise directory.not_running() from None
        if status != OK:
            raise DeviceError(result)
    except BaseException:
        channel.close()
        raise
    connection.settimeout(None)
    return channel, result


Dialect.context_object = lambda: ProcessState.self().context_object()
os.register_at_fork(after_in_child=ProcessState._after_fork_in_child)
atexit.register(ProcessState.detach)
