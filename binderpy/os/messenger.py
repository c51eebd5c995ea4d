"""Messenger: a Handler that other processes can send to."""

from __future__ import annotations

from binderpy.base.left_out import explains_left_out
from binderpy.binder.binder import Binder
from binderpy.os.handler import Handler
from binderpy.os.interfaces.i_messenger import IMessenger
from binderpy.os.message import Message
from binderpy.wire.exceptions import BadParcelableException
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
        return id(self._binder)

    def write_to_parcel(self, parcel: Parcel, flags: int) -> None:
        parcel.write_strong_binder(self._binder)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Messenger:
        if (binder := parcel.read_strong_binder()) is None:
            raise BadParcelableException("A Messenger's binder is null")
        return cls(binder)
