"""The base of a generated Proxy."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar, Self

from binderpy.base.spelling import hint_java_spellings
from binderpy.binder.failures import exception_for
from binderpy.binder.remote_binder import RemoteBinder
from binderpy.marshalling.interface import (
    GET_INTERFACE_HASH,
    GET_INTERFACE_VERSION,
    IInterface,
    methods_of,
)
from binderpy.wire.exceptions import RemoteException
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.dialect import KERNEL
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import UNKNOWN_TRANSACTION, Failure, Reason

_UNIMPLEMENTED = Failure(UNKNOWN_TRANSACTION, Reason.UNIMPLEMENTED, "the method is unimplemented")


class Proxy(IInterface):
    """The caller's side: writes a call's arguments, sends them, and reads the reply."""

    _aidl_default: ClassVar[Any] = None

    def __init_subclass__(cls) -> None:
        if Proxy in cls.__bases__:
            cls.__bases__[-1].Stub.Proxy = cls  # type: ignore[attr-defined]
            hint_java_spellings(cls)

    @classmethod
    def _aidl_fall_back_on(cls, default: IInterface) -> None:
        cls._aidl_default = default
        for method in methods_of(cls):
            setattr(cls, method.python_name, _with_default(cls, method.python_name))

    def __init__(self, remote: IBinder) -> None:
        self._aidl_remote = remote
        self._aidl_is_remote = isinstance(remote, RemoteBinder)
        self._aidl_dialect = remote._binder_dialect or KERNEL
        self._aidl_token = bytearray(self._aidl_dialect.tokens[self.DESCRIPTOR])

    def __repr__(self) -> str:
        return f"<{self._java_name} proxy for {self._aidl_remote!r}>"

    def __deepcopy__(self, memo: object) -> Self:
        return self  # So that a parcelable that holds a proxy can be copied.

    def as_binder(self) -> IBinder:
        return self._aidl_remote

    def get_interface_descriptor(self) -> str:
        return self.DESCRIPTOR

    def get_interface_version(self) -> int:
        version: int = self._aidl_ask(GET_INTERFACE_VERSION, "getInterfaceVersion", Parcel.read_int)
        return version

    def get_interface_hash(self) -> str:
        hash_: str = self._aidl_ask(GET_INTERFACE_HASH, "getInterfaceHash", Parcel.read_string)
        return hash_

    def _aidl_ask(self, code: int, name: str, read: Callable[[Parcel], object]) -> Any:
        answers = vars(self).setdefault("_aidl_answers", {})  # A version or hash never changes.
        if code not in answers:
            data = self._aidl_request(f"{self._java_name.rpartition('.')[2]}.{name}")
            with self._aidl_call(code, data) as reply:
                answers[code] = read(reply)
        return answers[code]

    def _aidl_request(self, call_name: str) -> Parcel:
        """A Parcel with the interface token, ready for the arguments."""
        data = Parcel(b"", self._aidl_dialect)
        data.call_name = call_name
        data.data = token = self._aidl_token.copy()  # Quicker than `write_raw`.
        data.position = len(token)
        return data

    def _aidl_call(self, code: int, data: Parcel) -> Any:
        """Make a two-way call. Returns the reply, past its header, for the caller to recycle."""
        # A transport has finished with the request when the reply comes, so one Parcel does both.
        reply = data if self._aidl_is_remote else Parcel(b"", self._aidl_dialect)
        try:
            if not self._aidl_remote.transact(code, data, reply, self._aidl_flags):
                raise exception_for(reply.failure or _UNIMPLEMENTED, data.call_name)
            reply.read_exception()
        except BaseException:
            reply.recycle()
            raise
        finally:
            if data is not reply:
                data.recycle()
        return reply

    def _aidl_send(self, code: int, data: Parcel) -> None:
        """Make a oneway call."""
        try:
            flags = self._aidl_flags | IBinder.FLAG_ONEWAY
            if not self._aidl_remote.transact(code, data, None, flags):
                raise exception_for(_UNIMPLEMENTED, data.call_name)
        finally:
            if data.objects:
                data.recycle()


def _with_default(proxy: type[Proxy], name: str) -> Callable[..., Any]:
    """Wrap a method to fall back on the default. Only interfaces that have one pay for this."""
    call_remote = getattr(proxy, name)

    @wraps(call_remote)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return call_remote(*arguments, **keywords)
        except RemoteException as error:
            if not error.is_unimplemented:
                raise
        return getattr(proxy._aidl_default, name)(*arguments[1:], **keywords)

    return call
