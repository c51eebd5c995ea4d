"""ResultReceiver: a callback that travels in an Intent, so that a started service can answer."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from binderpy.base.left_out import explains_left_out
from binderpy.base.spelling import SpellingChecked
from binderpy.os.interfaces.i_result_receiver import IResultReceiver
from binderpy.wire.exceptions import RemoteException
from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from binderpy.os.bundle import Bundle
    from binderpy.os.handler import Handler
    from binderpy.wire.parcel.parcel import Parcel


class _Stub(IResultReceiver.Stub):
    def __init__(self, receiver: ResultReceiver) -> None:
        super().__init__()
        self._receiver = receiver

    def send(self, result_code: int, result_data: Bundle | None) -> None:
        self._receiver.send(result_code, result_data)


@parcelable("android.os.ResultReceiver")
@explains_left_out
class ResultReceiver(SpellingChecked):
    """Override `on_receive_result`. It runs on the Handler's thread, or with none on any thread."""

    _handler: Handler | None = None
    _remote: IResultReceiver | None = None  # In a copy that was read from a Parcel.

    def __init__(self, handler: Handler | None = None) -> None:
        self._handler = handler

    def on_receive_result(self, result_code: int, result_data: Bundle | None) -> None:
        """What the holder of a copy has sent."""

    def send(self, result_code: int, result_data: Bundle | None = None) -> None:
        """One-way. As on Android, a result for a dead process is dropped."""
        if self._remote is not None:
            with suppress(RemoteException):
                self._remote.send(result_code, result_data)
        elif self._handler is not None:
            self._handler.post(lambda: self.on_receive_result(result_code, result_data))
        else:
            self.on_receive_result(result_code, result_data)

    def describe_contents(self) -> int:
        return 0

    def write_to_parcel(self, parcel: Parcel, flags: int) -> None:
        parcel.write_strong_binder((self._remote or _Stub(self)).as_binder())

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> ResultReceiver:
        copy = ResultReceiver()
        copy._remote = IResultReceiver.Stub.as_interface(parcel.read_strong_binder())
        return copy
