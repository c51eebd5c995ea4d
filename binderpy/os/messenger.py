"""Messenger: a Handler that other processes can send to."""

from __future__ import annotations

from binderpy.base.left_out import explains_left_out
from binderpy.binder.binder import Binder
from binderpy.os.handler import Handler
from binderpy.os.interfaces.i_messenger import IMessenger
from binderpy.os.message import Message
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import parcelable


class _MessengerImpl(IMessenger.Stub):
    def __init__(self, handler: Handler) -> None:
        super().__init__()
        self._handler = handler

    def send(self, msg: Message) -> None:
        msg.sending_uid = Binder.get_calling_uid()
        self._handler.send_message(msg)


@parcelable("android.os.Messenger")
@explains_left_out
class Messenger:
    """`Messenger(handler)` on the receiving side, `Messenger(binder)` on the sending side."""

    def __init__(self, target: Handler | IBinder) -> None:
        if isinstance(target, Handler):
            target = target.get_i_messenger(_MessengerImpl)
        if not isinstance(target, IBinder):
            raise TypeError(f"a Messenger is made of a Handler or a binder, not of {target!r}")
        self._binder = target
        self._target = IMessenger.Stub.as_interface(target)

    def send(self, message: Message) -> None:
        """Send without waiting. Raises RemoteException if the Handler's process has died."""
        self._target.send(message)

    def get_binder(self) -> IBinder:
        return self._binder

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Messenger) and other._binder is self._binder

    def __hash__(self) -> int:
        return object.__hash__(self._binder)

    def describe_contents(self) -> int:
        return 0

    def write_to_parcel(self, parcel: Parcel, flags: int) -> None:
        parcel.write_strong_binder(self._binder)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Messenger | None:
        binder = parcel.read_strong_binder()
        return None if binder is None else cls(binder)

    @staticmethod
    def write_messenger_or_null_to_parcel(messenger: Messenger | None, parcel: Parcel) -> None:
        parcel.write_strong_binder(None if messenger is None else messenger.get_binder())

    @staticmethod
    def read_messenger_or_null_from_parcel(parcel: Parcel) -> Messenger | None:
        return Messenger.create_from_parcel(parcel)
