"""Handler: sends work to a Looper's thread, and handles it there."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, Protocol

from binderpy.base.left_out import explains_left_out
from binderpy.base.spelling import SpellingChecked
from binderpy.os.looper import Looper
from binderpy.os.message import Message
from binderpy.os.message_queue import FRONT, MessageQueue
from binderpy.os.printer import Printer, println
from binderpy.os.system_clock import SystemClock
from binderpy.wire.exceptions import NullPointerException, RuntimeException
from binderpy.wire.ibinder import IBinder

_messenger_lock = threading.Lock()


class _HasRun(Protocol):
    def run(self) -> object: ...


Runnable = Callable[[], object] | _HasRun


@explains_left_out
class Handler(SpellingChecked):
    """Times are milliseconds of `SystemClock.uptime_millis()`.

    `callback`, a function of the Message or an object with `handle_message`, sees each Message
    first, and keeps it from the Handler's own `handle_message` by returning true.
    """

    __messenger: IBinder | None = None
    __asynchronous = False

    def __init__(self, looper: Any = None, callback: Any = None) -> None:
        if looper is not None and not isinstance(looper, Looper):
            looper, callback = None, looper  # Java's Handler(Callback).
        looper = looper or Looper.my_looper()
        if looper is None:
            raise RuntimeException(
                f"Can't create handler inside thread {threading.current_thread().name}"
                " that has not called Looper.prepare()"
            )
        self.__looper: Looper = looper
        self.__queue: MessageQueue = self.__looper.get_queue()
        self.__callback = getattr(callback, "handle_message", callback)

    @staticmethod
    def create_async(looper: Looper, callback: Any = None) -> Handler:
        """A Handler whose messages are all asynchronous, so that they pass sync barriers."""
        if looper is None:
            raise NullPointerException("looper must not be null")
        handler = Handler(looper, callback)
        handler.__asynchronous = True
        return handler

    def handle_message(self, msg: Message) -> None:
        """Override this to receive messages."""

    def dispatch_message(self, msg: Message) -> None:
        if msg.callback is not None:
            (msg.callback if callable(msg.callback) else msg.callback.run)()
        elif self.__callback is None or not self.__callback(msg):
            self.handle_message(msg)

    def get_looper(self) -> Looper:
        return self.__looper

    def get_message_name(self, message: Message) -> str:
        if (callback := message.callback) is None:
            return f"0x{message.what & 0xFFFFFFFF:x}"
        return getattr(callback, "__qualname__", type(callback).__qualname__)

    def dump(self, pw: Printer, prefix: str) -> None:
        """Print this Handler, its Looper, and the messages in the Looper's queue."""
        println(pw, f"{prefix}{self} @ {SystemClock.uptime_millis()}")
        self.__looper.dump(pw, f"{prefix}  ")

    def obtain_message(self, *args: Any, **fields: Any) -> Message:
        """A Message for this Handler, with the arguments of `Message.obtain`."""
        return Message.obtain(self, *args, **fields)

    def post(self, r: Runnable) -> bool:
        return self.send_message(_message_for(r))

    def post_delayed(
        self, r: Runnable, *token_and_delay: Any, delay_millis: int | None = None
    ) -> bool:
        """`post_delayed(r, delay_millis)`, or `post_delayed(r, token, delay_millis)`."""
        *token, delay = token_and_delay + (() if delay_millis is None else (delay_millis,))
        return self.send_message_delayed(_message_for(r, *token), delay)

    def post_at_time(
        self, r: Runnable, *token_and_time: Any, uptime_millis: int | None = None
    ) -> bool:
        """`post_at_time(r, uptime_millis)`, or `post_at_time(r, token, uptime_millis)`."""
        *token, when = token_and_time + (() if uptime_millis is None else (uptime_millis,))
        return self.send_message_at_time(_message_for(r, *token), when)

    def post_at_front_of_queue(self, r: Runnable) -> bool:
        return self.send_message_at_front_of_queue(_message_for(r))

    def send_message(self, msg: Message) -> bool:
        return self.send_message_delayed(msg, 0)

    def send_message_delayed(self, msg: Message, delay_millis: int) -> bool:
        when = SystemClock.uptime_millis() + max(0, int(delay_millis))
        return self.send_message_at_time(msg, when)

    def send_message_at_time(self, msg: Message, uptime_millis: int) -> bool:
        """Queue the message. Returns False if the Looper has quit."""
        if not msg.in_use:
            msg.target = self
            if self.__asynchronous:
                msg.set_asynchronous(True)
        return self.__queue.enqueue_message(msg, uptime_millis)

    def send_message_at_front_of_queue(self, msg: Message) -> bool:
        return self.send_message_at_time(msg, FRONT)

    def send_empty_message(self, what: int) -> bool:
        return self.send_message(self.obtain_message(what))

    def send_empty_message_delayed(self, what: int, delay_millis: int) -> bool:
        return self.send_message_delayed(self.obtain_message(what), delay_millis)

    def send_empty_message_at_time(self, what: int, uptime_millis: int) -> bool:
        return self.send_message_at_time(self.obtain_message(what), uptime_millis)

    def has_messages(self, what: int, object: Any = None) -> bool:
        return self.__queue.has_matching(lambda m: self.__owns(m, object) and m.what == what)

    def has_callbacks(self, r: Runnable) -> bool:
        return self.__queue.has_matching(lambda m: self.__owns(m, None) and m.callback == r)

    def remove_messages(self, what: int, object: Any = None) -> None:
        self.__queue.remove_matching(lambda m: self.__owns(m, object) and m.what == what)

    def remove_callbacks(self, r: Runnable | None, token: Any = None) -> None:
        # By equality, since each `self.method` is a new object in Python.
        if r is not None:
            self.__queue.remove_matching(lambda m: self.__owns(m, token) and m.callback == r)

    def remove_callbacks_and_messages(self, token: Any = None) -> None:
        self.__queue.remove_matching(lambda m: self.__owns(m, token))

    def get_i_messenger(self, create: Callable[[Handler], IBinder]) -> IBinder:
        """The one Binder that this Handler's Messengers share. `create` makes it at first need."""
        with _messenger_lock:
            self.__messenger = self.__messenger or create(self)
            return self.__messenger

    def __owns(self, message: Message, token: Any) -> bool:
        return message.target is self and (token is None or message.obj is token)

    def __repr__(self) -> str:
        return f"Handler ({type(self).__name__}) {{{id(self):x}}}"


class HandlerExecutor:
    """Java's Executor, on a Handler's thread."""

    def __init__(self, handler: Handler) -> None:
        self._handler = handler

    def execute(self, command: Runnable) -> None:
        if not self._handler.post(command):
            raise RuntimeException(f"{self._handler} is shutting down")


def _message_for(r: Runnable, token: Any = None) -> Message:
    if not callable(r) and not hasattr(r, "run"):
        raise TypeError(f"a Handler posts a function, or an object with run(), not {r!r}")
    message = Message()
    message.callback, message.obj = r, token
    return message


def runner_of(executor: Any) -> Any:
    """Get the function that takes a task: `execute`, `submit`, or else the executor itself."""
    return getattr(executor, "execute", None) or getattr(executor, "submit", executor)
