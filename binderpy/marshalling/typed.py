"""The AIDL types that have a class: enums, interfaces and parcelables."""

from functools import cached_property
from importlib import import_module
from typing import Any

from binderpy.marshalling.codecs import Codec, Primitive
from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel import registry
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.write_errors import wrong_type


class Imported:
    """A lazy `from module import name`. At first use, the class replaces it in `namespace`.

    So AIDL files may import each other in a cycle, and a program pays only for the types in the
    calls that it makes.
    """

    def __init__(self, namespace: dict[str, Any], module: str, name: str) -> None:
        self.__place = namespace, module, name

    def _aidl_resolve(self) -> Any:
        namespace, module, name = self.__place
        cls = getattr(import_module(module, namespace["__package__"]), name)
        namespace.update({key: cls for key, value in list(namespace.items()) if value is self})
        return cls

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # Introspection must not cause an import.
            raise AttributeError(name)
        return getattr(self._aidl_resolve(), name)

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return self._aidl_resolve()(*arguments, **keywords)

    def __or__(self, other: Any) -> Any:
        """For `typing.get_type_hints`."""
        return self._aidl_resolve() | other


class _OfClass(Codec):
    """A generated type, whose module is imported at first use."""

    def __init__(self, reference: Any) -> None:
        self._reference = reference  # The class, an Imported, or a function that returns it.

    @cached_property
    def cls(self) -> Any:
        if isinstance(self._reference, Imported):
            return self._reference._aidl_resolve()
        return self._reference if isinstance(self._reference, type) else self._reference()

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        return str(self.cls._java_name)


class EnumOf(_OfClass):
    is_number = True

    def __init__(self, reference: Any, backing: Primitive) -> None:
        super().__init__(reference)
        self.backing = backing

    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        self.backing.write(parcel, value)

    def read(self, parcel: Parcel) -> Any:
        return self.cls(self.backing.read(parcel))

    def default(self) -> Any:
        return self.cls(0)

    @cached_property
    def name(self) -> str:  # type: ignore[override]
        return str(self.cls.__aidl_name__)

    def write_array(self, parcel: Parcel, values: Any, flags: int) -> None:
        self.backing.write_array(parcel, values, flags)

    def read_array(self, parcel: Parcel) -> Any:
        numbers = self.backing.read_array(parcel)
        if isinstance(numbers, bytes):
            numbers = memoryview(numbers).cast("b")
        return None if numbers is None else list(map(self.cls, numbers))


class InterfaceOf(_OfClass):
    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        parcel.write_strong_interface(value)

    def read(self, parcel: Parcel) -> Any:
        return self.cls.Stub.as_interface(parcel.read_strong_binder())


class DeclaredInterface(Codec):
    """An interface whose methods no file gives. It arrives as a plain IBinder."""

    def __init__(self, name: str) -> None:
        self.name = name

    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        parcel.write_strong_binder(value.as_binder() if hasattr(value, "as_binder") else value)

    def read(self, parcel: Parcel) -> Any:
        return parcel.read_strong_binder()


class ParcelableOf(_OfClass):
    """A structured parcelable or a union."""

    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        if value is not None and type(value) is not self.cls:
            self._check(value)
        parcel.write_typed_object(value, flags)

    def read(self, parcel: Parcel) -> Any:
        return parcel.read_typed_object(self.cls)

    def empty(self) -> Any:
        return self.cls()

    def _check(self, value: Any) -> None:
        # The name is enough: one type may have been compiled twice, from different roots.
        named = not isinstance(value, type) and getattr(value, "_java_name", None) == self.name
        if not (named or isinstance(value, self.cls)):
            raise wrong_type(value, self.name)

    def check_target(self, target: Any) -> None:
        if target is not None:
            self._check(target)

    def read_into(self, parcel: Parcel, target: Any) -> None:
        read: Any = getattr(target, "read_from_parcel", None)
        if getattr(read, "__self__", self) is not target:  # Absent, or a class method.
            super().read_into(parcel, target)
        elif parcel.read_int():
            read(parcel)

    def fill(self, target: Any, value: Any) -> None:
        """Copy the value's state into a target whose class has no `read_from_parcel`."""
        state = object.__getstate__(value)
        for attributes in state if isinstance(state, tuple) else (state,):
            for name, item in (attributes or {}).items():
                object.__setattr__(target, name, item)


class Declared(ParcelableOf):
    """A parcelable written by hand, which `@parcelable` registers (in `module`, if known)."""

    has_empty = False  # The class may need arguments, or not be there.

    def __init__(self, name: str, module: str = "") -> None:
        self.name = name
        self._module = module

    @property
    def cls(self) -> Any:
        if self._module:
            import_module(self._module)
            self._module = ""
        try:
            return registry.lookup(self.name)
        except BadParcelableException:
            raise BadParcelableException(
                f"{self.name} is a parcelable without a body, and this process has no class for it:"
                " import one that has write_to_parcel and create_from_parcel,"
                f' marked @parcelable("{self.name}")'
            ) from None

    def read(self, parcel: Parcel) -> Any:
        return parcel.read_typed_object(self)

    def create_from_parcel(self, parcel: Parcel) -> Any:
        """Read a value. The class is looked up here, so a null value does not need it."""
        return self.cls.create_from_parcel(parcel)


class _ParcelFileDescriptor(Declared):
    def empty(self) -> Any:
        return None

    def fill(self, target: Any, value: Any) -> None:
        value.close()  # A descriptor cannot change in place: as in Java, the caller keeps its own.


PARCEL_FILE_DESCRIPTOR = _ParcelFileDescriptor("android.os.ParcelFileDescriptor")
