"""Message: one piece of work for a Handler."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.base.left_out import explains_left_out
from binderpy.wire.exceptions import IllegalStateException, NullPointerException, RuntimeException
from binderpy.wire.parcel.registry import lookup, parcelable

if TYPE_CHECKING:
    from binderpy.os.bundle import Bundle
    from binderpy.os.handler import Handler, Runnable
    from binderpy.wire.parcel.parcel import Parcel


@parcelable("android.os.Message")
@explains_left_out
class Message:
    """A code (`what`) with arguments, or a callback, and the Handler that it is for.

    A Message is recycled once it has been handled or removed: its fields are cleared, and it cannot
    be sent again. To keep one past `handle_message`, copy it with `Message.obtain(msg)`.
    """

    def __init__(self) -> None:
        self.in_use = False
        self.what = 0
        self.arg1 = 0
        self.arg2 = 0
        self.obj: Any = None
        self.reply_to: Any = None
        self.sending_uid = -1  # Set on a Message that arrives through a Messenger.
        self.target: Handler | None = None
        self.callback: Runnable | None = None
        self.when = 0
        self._data: Bundle | None = None
        self._asynchronous = False
        self.cause = 0  # The traced event that sent it.

    @staticmethod
    def obtain(h: Handler | Message | None = None, *args: Any, **fields: Any) -> Message:
        """A new Message, by any of Java's overloads.

        `obtain(original)` copies. After the Handler come `callback`, or `what`, or `what, obj`, or
        `what, arg1, arg2` and perhaps `obj`. Each may be given by name too.
        """
        message = Message()
        if isinstance(h, Message):
            message.copy_from(h)
            message.target, message.callback = h.target, h.callback
            message._asynchronous = False  # Only `copy_from` takes the flags.
        else:
            message.target = h
        names: tuple[str, ...] = ("what", "arg1", "arg2", "obj")
        if len(args) == 1 and not isinstance(args[0], int):
            names = ("callback",)
        elif len(args) == 2:
            names = ("what", "obj")
        if len(args) > len(names) or fields.keys() - {"what", "arg1", "arg2", "obj", "callback"}:
            raise TypeError("Message.obtain takes a Handler, then what, arg1, arg2 and obj")
        vars(message).update(zip(names, args, strict=False), **fields)
        return message

    def copy_from(self, o: Message) -> None:
        """Take another's contents, but not its target, callback or time."""
        self.what, self.arg1, self.arg2, self.obj = o.what, o.arg1, o.arg2, o.obj
        self.reply_to, self.sending_uid = o.reply_to, o.sending_uid
        self._asynchronous = o._asynchronous
        self._data = None if o._data is None else type(o._data)(o._data)

    def get_data(self) -> Bundle:
        """The Message's Bundle, made on first use."""
        if self._data is None:
            from binderpy.os.bundle import Bundle

            self._data = Bundle()
        return self._data

    def peek_data(self) -> Bundle | None:
        return self._data

    def set_data(self, data: Bundle | None) -> None:
        self._data = data

    def get_target(self) -> Handler | None:
        return self.target

    def set_target(self, target: Handler | None) -> None:
        self.target = target

    def get_callback(self) -> Runnable | None:
        return self.callback

    def get_when(self) -> int:
        return self.when

    def is_asynchronous(self) -> bool:
        return self._asynchronous

    def set_asynchronous(self, asynchronous: bool) -> None:
        """An asynchronous Message passes the queue's sync barriers."""
        self._asynchronous = asynchronous

    def send_to_target(self) -> None:
        if self.target is None:
            raise NullPointerException("This message has no target Handler, or was recycled.")
        self.target.send_message(self)

    def recycle(self) -> None:
        if self.in_use:
            raise IllegalStateException(
                "This message cannot be recycled because it is still in use."
            )
        self.recycle_unchecked()

    def recycle_unchecked(self) -> None:
        """Clear the Message. It counts as in use from now on, as one in Android's pool does."""
        vars(self).update(vars(Message()), in_use=True)

    def describe_contents(self) -> int:
        return 0

    def write_to_parcel(self, parcel: Parcel, flags: int) -> None:
        if self.callback is not None:
            raise RuntimeException("Can't marshal callbacks across processes.")
        if self.obj is not None and not hasattr(self.obj, "write_to_parcel"):
            raise RuntimeException("Can't marshal non-Parcelable objects across processes.")
        for number in self.what, self.arg1, self.arg2, int(self.obj is not None):
            parcel.write_int(number)
        if self.obj is not None:
            parcel.write_parcelable(self.obj, flags)
        parcel.write_long(self.when)
        parcel.write_bundle(self._data)
        parcel.write_strong_binder(self.reply_to and self.reply_to.get_binder())
        parcel.write_int(self.sending_uid)
        parcel.write_int(-1)  # workSourceUid

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Message:
        message = cls()
        message.what, message.arg1, message.arg2 = (parcel.read_int() for _ in range(3))
        if parcel.read_int():
            message.obj = parcel.read_parcelable(None)  # Only the framework's classes.
        message.when = parcel.read_long()
        message._data = parcel.read_bundle()
        if (reply_to := parcel.read_strong_binder()) is not None:
            message.reply_to = lookup("android.os.Messenger")(reply_to)
        message.sending_uid = parcel.read_int()
        parcel.read_int()
        return message

    def __repr__(self) -> str:
        shown = {"callback": self.callback} if self.callback else {"what": self.what}
        extra = {"arg1": self.arg1, "arg2": self.arg2, "obj": self.obj}
        fields = {**shown, **{name: value for name, value in extra.items() if value}}
        return "{ " + " ".join(f"{name}={value!r}" for name, value in fields.items()) + " }"
