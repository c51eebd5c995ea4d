"""Parcel: the container for a transaction's arguments and results, in Android's byte layout.

It is built up in four steps: `parcel_buffer` (bytes and position), `parcel_scalars`,
`parcel_arrays`, and here tokens, exceptions, binders, descriptors and parcelables.

A value that cannot be written raises TypeError or ValueError. Bytes that cannot be read raise
BadParcelableException.
"""

from __future__ import annotations

import errno
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from binderpy.wire.exceptions import BadParcelableException, SecurityException
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel import exception_header
from binderpy.wire.parcel.arrays import Array, ParcelArrays
from binderpy.wire.parcel.buffer import NULL
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.registry import Parcelable, java_name_of, lookup
from binderpy.wire.parcel.write_errors import binder_advice, shown, wrong_type

if TYPE_CHECKING:
    from binderpy.os.bundle import Bundle, PersistableBundle

_T_co = TypeVar("_T_co", covariant=True)

_ZERO = b"\0\0\0\0"
_ONE = b"\1\0\0\0"


class Creator(Protocol[_T_co]):
    """Java's Parcelable.Creator: here, a parcelable's class."""

    def create_from_parcel(self, parcel: Parcel, /) -> _T_co: ...


class HasFileno(Protocol):
    def fileno(self) -> int: ...


def _too_deep_to_read() -> BadParcelableException:
    return BadParcelableException("a Parcel's values are nested deeper than the recursion limit")


def _too_deep_to_write() -> ValueError:
    return ValueError("a value holds itself, or is nested deeper than the recursion limit")


class Parcel(ParcelArrays):
    """`Parcel()` is empty. `Parcel(data)` reads these bytes from the start."""

    __slots__ = ("__weakref__",)

    # The token that opens a request, and the header that opens a reply

    def write_interface_token(self, descriptor: str) -> None:
        if not isinstance(descriptor, str):
            raise wrong_type(descriptor, "an interface descriptor")
        self.write_raw(self.dialect.tokens[descriptor])

    def enforce_interface(self, descriptor: str) -> None:
        """Read the token, and raise SecurityException unless it names this interface."""
        token, start = self.dialect.tokens[descriptor], self.position
        end = start + len(token)
        if self.data[start:end] == token:
            self.position = end
            return
        try:
            found = self.dialect.read_token(self)
        except BadParcelableException:
            found = None
        if found != descriptor:
            raise SecurityException(
                f"Binder invocation to an incorrect interface: this is {descriptor}, and the call "
                + ("has no interface token" if found is None else f"is for {found[:200]}")
            )

    def write_no_exception(self) -> None:
        self.write_raw(_ZERO)

    def write_exception(self, error: BaseException) -> None:
        """Write one of the exceptions that can cross. Any other is raised again."""
        exception_header.write_exception(self, error)

    def read_exception(self) -> None:
        """Read a reply's header, and raise the exception in it if there is one."""
        start = self.position
        if self.data[start : start + 4] == _ZERO:
            self.position = start + 4
            return
        code = self.read_int()
        if code and (error := exception_header.read_failure(self, code)):
            try:
                raise error
            finally:
                del error  # Or this frame and the traceback would hold each other, and the Parcel.

    # Binders and descriptors

    def write_strong_binder(self, binder: IBinder | None) -> None:
        if binder is not None and not isinstance(binder, IBinder):
            raise wrong_type(binder, f"a binder{binder_advice(binder)}")
        self.dialect.write_binder(self, binder)

    def read_strong_binder(self) -> IBinder | None:
        return self.dialect.read_binder(self)

    def write_strong_interface(self, interface: Any) -> None:
        if interface is not None and not hasattr(interface, "as_binder"):
            raise wrong_type(interface, "an interface")
        self.write_strong_binder(None if interface is None else interface.as_binder())

    def write_binder_array(self, binders: Array) -> None:
        self.write_each(binders, self.write_strong_binder)

    def read_binder_array(self) -> list[IBinder | None] | None:
        return self.read_each(self.read_strong_binder)

    def write_file_descriptor(self, fd: int | HasFileno) -> None:
        """Write a copy of the descriptor. The caller still closes its own."""
        self._check_fds_allowed()
        number = fd.fileno() if hasattr(fd, "fileno") else fd
        try:
            copy = Descriptor(os.dup(number))
        except (TypeError, OverflowError):
            raise wrong_type(fd, "a file descriptor") from None
        except OSError as error:
            if error.errno != errno.EBADF:
                raise
            raise ValueError(f"cannot write the file descriptor {number}: it is not open") from None
        self.dialect.write_descriptor(self, copy)

    def read_file_descriptor(self) -> int:
        """A copy of the descriptor, which outlives the Parcel. The caller closes it."""
        return os.dup(self.dialect.read_descriptor(self).fileno())

    # Parcelables whose class the reader knows

    def write_typed_object(self, value: Parcelable | None, flags: int = 0) -> None:
        if value is None:
            self.write_raw(_ZERO)
            return
        try:
            write_to_parcel = value.write_to_parcel
        except AttributeError:
            raise wrong_type(value, "a parcelable") from None
        self.write_raw(_ONE)
        try:
            write_to_parcel(self, flags)
        except RecursionError:
            raise _too_deep_to_write() from None

    def read_typed_object(self, creator: Creator[_T_co]) -> _T_co | None:
        try:
            return creator.create_from_parcel(self) if self.read_int() else None
        except RecursionError:
            raise _too_deep_to_read() from None

    def write_typed_list(self, values: Array, flags: int = 0) -> None:
        self.write_each(values, lambda value: self.write_typed_object(value, flags))

    def read_typed_list(self, creator: Creator[_T_co]) -> list[_T_co | None] | None:
        return self.read_each(lambda: self.read_typed_object(creator))

    write_typed_array = write_typed_list
    read_typed_array = read_typed_list

    # Parcelables that name their class

    def write_parcelable(self, value: Parcelable | None, flags: int = 0) -> None:
        self.write_string(None if value is None else java_name_of(value))
        if value is not None:
            value.write_to_parcel(self, flags)

    def read_parcelable(self) -> Any:
        name = self.read_string()
        try:
            return None if name is None else lookup(name).create_from_parcel(self)
        except RecursionError:
            raise _too_deep_to_read() from None

    def write_parcelable_array(self, values: Array, flags: int = 0) -> None:
        self.write_each(values, lambda value: self.write_parcelable(value, flags))

    def read_parcelable_array(self) -> list[Any] | None:
        return self.read_each(self.read_parcelable)

    # Tagged values. Their codecs are built from this class, and most programs never need them.

    def write_value(self, value: object) -> None:
        """Write a value after a tag for its type. See `value_types` for how the tag is chosen."""
        import binderpy.wire.parcel.values as values

        try:
            values.write_value(self, value)
        except RecursionError:
            raise _too_deep_to_write() from None

    def read_value(self) -> Any:
        import binderpy.wire.parcel.values as values

        try:
            return values.read_value(self)
        except RecursionError:
            raise _too_deep_to_read() from None

    def write_list(self, values: Array) -> None:
        self.write_each(values, self.write_value)

    def read_list(self) -> list[Any] | None:
        return self.read_each(self.read_value)

    def write_map(self, entries: Mapping[Any, Any] | None) -> None:
        if not isinstance(entries, Mapping | None):
            raise wrong_type(entries, "a Map")
        self.write_int(-1 if entries is None else len(entries))
        for key, value in (entries or {}).items():
            self.write_value(key)
            self.write_value(value)

    def read_map(self) -> dict[Any, Any] | None:
        entries = self.read_each(lambda: (_as_key(self.read_value()), self.read_value()))
        return None if entries is None else dict(entries)

    def write_bundle(self, bundle: Bundle | None) -> None:
        self._write_bundle(bundle, "android.os.Bundle")

    def read_bundle(self) -> Bundle | None:
        bundle: Bundle | None = self._read_bundle("android.os.Bundle")
        return bundle

    def write_persistable_bundle(self, bundle: PersistableBundle | None) -> None:
        self._write_bundle(bundle, "android.os.PersistableBundle")

    def read_persistable_bundle(self) -> PersistableBundle | None:
        bundle: PersistableBundle | None = self._read_bundle("android.os.PersistableBundle")
        return bundle

    def _write_bundle(self, bundle: Parcelable | None, java_name: str) -> None:
        if bundle is None:
            self.write_raw(NULL)
        elif getattr(bundle, "_java_name", None) == java_name:
            bundle.write_to_parcel(self, 0)
        else:
            raise wrong_type(bundle, f"an {java_name}")

    def _read_bundle(self, java_name: str) -> Any:
        if self.read_int() == -1:
            return None
        self.position -= 4
        return lookup(java_name).create_from_parcel(self)


def _as_key(value: object) -> object:
    """Java lets a List be a Map's key. A dict takes it as a tuple, which is written as a List."""
    key = tuple(map(_as_key, value)) if type(value) is list else value
    try:
        hash(key)
    except TypeError:
        raise BadParcelableException(f"{shown(type(value))} cannot be the key of a dict") from None
    return key
