"""The base of a generated Stub."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, overload

from binderpy.base.records import events, layers, steps
from binderpy.base.spelling import misspelt_override, refuse_async
from binderpy.binder.binder import Binder
from binderpy.binder.remote_binder import interfaces_by_method
from binderpy.marshalling.interface import (
    GET_INTERFACE_HASH,
    GET_INTERFACE_VERSION,
    IInterface,
    Method,
    methods_of,
)
from binderpy.wire.exceptions import IllegalStateException, NullPointerException
from binderpy.wire.ibinder import STABILITY_VINTF, IBinder
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.write_errors import binder_advice

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.marshalling.codecs import Codec

_I = TypeVar("_I", bound=IInterface)


class _Default:
    """Makes `IFoo.Default`, whose methods do nothing, when it is first used."""

    def __get__(self, instance: object, owner: type[Any]) -> type:
        def returning(type_: Codec | None) -> Callable[..., Any]:
            return lambda *_, **__: type_ and type_.default()

        interface = owner.Stub._aidl_interface
        body = {method.python_name: returning(method.returns) for method in methods_of(interface)}
        default = interface.Default = type("Default", (interface,), body)
        return default


class Stub(Binder, Generic[_I]):
    """The service's side: reads a call's arguments, runs the method, and writes the reply."""

    DESCRIPTOR: ClassVar[str]

    _aidl_interface: ClassVar[Any]
    _aidl_handlers: ClassVar[dict[int, Callable[[Any, Any, Parcel], None]]] = {}

    def __class_getitem__(cls, interface: object) -> type:
        """Only type checkers need the interface of `Stub[IFoo]`, and `typing` is slow to add it."""
        return cls

    def __init_subclass__(cls, **keywords: Any) -> None:
        if Stub in cls.__bases__:
            interface = cls._aidl_interface = cls.__bases__[-1]
            interface.Stub, interface.Default = cls, _Default()  # type: ignore[attr-defined]
            _note_method_names(cls)
            if interface._aidl_vintf:  # type: ignore[attr-defined]
                cls._binder_stability = STABILITY_VINTF
        else:
            _check_implementation(cls)
        super().__init_subclass__(**keywords)

    @overload
    @classmethod
    def as_interface(cls, binder: IBinder) -> _I: ...
    @overload
    @classmethod
    def as_interface(cls, binder: IBinder | None) -> _I | None: ...
    @classmethod
    def as_interface(cls, binder: IBinder | None) -> Any:
        """The service itself if it lives in this process, else a proxy. None for None."""
        if binder is None:
            return None
        if not isinstance(binder, IBinder):
            given = type(binder).__name__
            raise TypeError(f"as_interface takes a binder, not a {given}{binder_advice(binder)}")
        interface = cls._aidl_interface
        local = binder.query_local_interface(cls.DESCRIPTOR)
        is_local = isinstance(local, interface)
        if layers.on[0]:
            gives = "the local object" if is_local else "a new proxy"
            events.mark(steps.AS_INTERFACE, interface=interface.__name__, gives=gives)
        return local if is_local else interface.Stub.Proxy(binder)

    @classmethod
    def set_default_impl(cls, impl: _I | None) -> bool:
        """Have every proxy call `impl` for a method that its service does not know."""
        proxy = cls._aidl_interface.Stub.Proxy
        if proxy._aidl_default is not None:
            raise IllegalStateException("setDefaultImpl() called twice")
        if impl is not None:
            proxy._aidl_fall_back_on(impl)
        return impl is not None

    @classmethod
    def get_default_impl(cls) -> _I | None:
        impl: _I | None = cls._aidl_interface.Stub.Proxy._aidl_default
        return impl

    def as_binder(self) -> IBinder:
        return self

    def get_interface_descriptor(self) -> str:
        return self.DESCRIPTOR

    def query_local_interface(self, descriptor: str) -> Any:
        return self if descriptor == self.DESCRIPTOR else None

    def get_transaction_name(self, code: int) -> str | None:
        """The AIDL name of the method that has this code."""
        method = self._aidl_method(code)
        return method.name if method else None

    def on_transact(self, code: int, data: Parcel, reply: Parcel, flags: int) -> bool:
        handler = self._aidl_handlers.get(code) or self._aidl_meta_handler(code)
        if handler is None:
            return super().on_transact(code, data, reply, flags)
        data.enforce_interface(self.DESCRIPTOR)
        try:
            handler(self, data, reply)
        except (TypeError, NullPointerException) as error:
            if method := self._aidl_method(code):
                _explain_missing_return(error, self, method, reply)
            raise
        return True

    def _aidl_meta_handler(self, code: int) -> Callable[[Any, Any, Parcel], None] | None:
        interface = self._aidl_interface
        if code == GET_INTERFACE_VERSION and interface._aidl_version is not None:
            return _serve_version
        return _serve_hash if code == GET_INTERFACE_HASH and interface._aidl_hash else None

    def _aidl_method(self, code: int) -> Method | None:
        return next((each for each in methods_of(self._aidl_interface) if each.code == code), None)

    def _binder_handler(self, code: int) -> Any:
        method = self._aidl_method(code)
        return getattr(self, method.python_name) if method else super()._binder_handler(code)


def loaded_interfaces() -> list[Any]:
    """The interfaces that this process has loaded, oldest first."""
    return [stub._aidl_interface for stub in Stub.__subclasses__()]


def _serve_version(service: IInterface, data: Parcel, reply: Parcel) -> None:
    reply.write_no_exception()
    reply.write_int(service.get_interface_version())


def _serve_hash(service: IInterface, data: Parcel, reply: Parcel) -> None:
    reply.write_no_exception()
    reply.write_string(service.get_interface_hash())


def _check_implementation(cls: Any) -> None:
    methods = methods_of(cls._aidl_interface)
    python_names = {method.python_name for method in methods}
    for method in methods:
        function = getattr(cls, method.python_name)
        refuse_async(function, f"{cls.__qualname__}.{method.python_name}")
        if (
            method.name not in python_names
            and callable(getattr(cls, method.name, None))
            and not hasattr(cls._aidl_interface.Stub, method.name)
            and function is getattr(cls._aidl_interface, method.python_name)
        ):
            raise misspelt_override(cls, method.name, method.python_name)


def _note_method_names(stub: Any) -> None:
    """Note an interface's methods, so that a plain proxy's AttributeError can suggest it."""
    interface = stub._aidl_interface
    # The system's names would mislead: a local binder's get_service is not IServiceManager's.
    if not interface._java_name.startswith(("android.os.", "android.app.", "android.content.")):
        for handler in stub._aidl_handlers.values():
            name = handler.__name__.removeprefix("_serve_")
            interfaces_by_method.setdefault(name, {})[interface.__qualname__] = None


def _explain_missing_return(
    error: Exception, service: object, method: Method, reply: Parcel
) -> None:
    """Reword `error` if it is the refusal to write None as the result of `method`."""
    if method.returns is None or not reply.data:  # The header is written once the method returns.
        return
    with Parcel() as scratch:
        try:
            method.returns.write(scratch, None)
        except (TypeError, NullPointerException) as refusal:
            if type(refusal) is type(error) and refusal.args == error.args:
                raise type(error)(
                    f"{error}. {type(service).__qualname__}.{method.python_name} returned None,"
                    f" and its AIDL result is {method.returns.name}: did it forget its `return`?"
                ) from None
