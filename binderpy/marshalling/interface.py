"""The base of a generated interface, and the description of its methods."""

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, ClassVar, NamedTuple, NoReturn

from binderpy.marshalling.codecs import Codec
from binderpy.wire.exceptions import UnsupportedOperationException
from binderpy.wire.ibinder import IBinder

GET_INTERFACE_VERSION = 0x00FFFFFF
GET_INTERFACE_HASH = 0x00FFFFFE


class Parameter(NamedTuple):
    name: str
    python_name: str
    type: Codec
    direction: str = "in"


class Method(NamedTuple):
    name: str
    python_name: str
    code: int
    returns: Codec | None  # None for void.
    parameters: tuple[Parameter, ...] = ()
    oneway: bool = False


class _StubMember:
    """Explains the error of code that looks on an interface for a member of its Stub."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> NoReturn:
        interface = getattr(owner, "_java_name", "IFoo").rpartition(".")[2]
        raise AttributeError(f"{self._name} belongs to the Stub: use {interface}.Stub.{self._name}")


class IInterface:
    """What every AIDL interface has, whether it is the service itself or a proxy for it."""

    DESCRIPTOR: ClassVar[str]

    _java_name: ClassVar[str]
    _aidl_version: ClassVar[int | None] = None
    _aidl_hash: ClassVar[str | None] = None
    _aidl_flags: ClassVar[int] = 0
    _aidl_vintf: ClassVar[bool] = False

    if not TYPE_CHECKING:
        as_interface = _StubMember()
        set_default_impl = _StubMember()
        get_default_impl = _StubMember()

    def as_binder(self) -> IBinder:
        """The binder behind this object."""
        raise NotImplementedError(f"{type(self).__name__} has no binder: subclass the Stub")

    def get_interface_version(self) -> int:
        """The version that the service was compiled with. It must have been given one."""
        if self._aidl_version is None:
            raise UnsupportedOperationException(f"{self._java_name} was compiled without a version")
        return self._aidl_version

    def get_interface_hash(self) -> str:
        """The hash that the service was compiled with. It must have been given one."""
        if self._aidl_hash is None:
            raise UnsupportedOperationException(f"{self._java_name} was compiled without a hash")
        return self._aidl_hash

    @staticmethod
    def _aidl_methods() -> tuple[Method, ...]:
        return ()

    def _aidl_missing(self, call: str, python_name: str) -> Exception:
        return UnsupportedOperationException(
            f"{call} is not implemented: {type(self).__qualname__} has no method {python_name}"
        )


@cache
def _methods(describe: Callable[[], tuple[Method, ...]]) -> tuple[Method, ...]:
    return describe()


def methods_of(interface: type[IInterface]) -> tuple[Method, ...]:
    """An interface's methods, in the order of its file."""
    return _methods(interface._aidl_methods)
