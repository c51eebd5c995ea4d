"""ParcelableHolder: a field that a vendor can fill later with a parcelable of its own."""

from typing import Any, TypeVar

from binderpy.marshalling.codecs import Codec
from binderpy.wire.exceptions import BadParcelableException, IllegalArgumentException
from binderpy.wire.parcel.parcel import Parcel, Parcelable
from binderpy.wire.parcel.registry import java_name_of, lookup
from binderpy.wire.parcel.write_errors import wrong_type

_T = TypeVar("_T")


class ParcelableHolder:
    """Keeps what it received as bytes, so a process that lacks the class can still pass it on."""

    STABILITY_LOCAL = 0
    STABILITY_VINTF = 1

    def __init__(self, stability: int = STABILITY_LOCAL) -> None:
        self._stability = stability
        self._value: Any = None
        self._unread: Parcel | None = None

    def get_stability(self) -> int:
        return self._stability

    def set_parcelable(self, value: Parcelable | None) -> None:
        if value is not None:
            name = java_name_of(value)
            if self._stability and not getattr(value, "_aidl_vintf", False):
                raise BadParcelableException(
                    f"a holder of VINTF stability cannot take {name}, which is not @VintfStability"
                )
        self._value, self._unread = value, None

    def get_parcelable(self, cls: type[_T]) -> _T | None:
        """What it holds, or None if it is empty. Raises if that is not a `cls`."""
        wanted = getattr(cls, "_java_name", None)
        if self._unread is not None:
            self._unread.position = 0
            name = self._unread.read_string()
            if name is not None:
                creator: Any = cls if name == wanted else lookup(name)
                self._value = creator.create_from_parcel(self._unread)
            self._unread.recycle()
            self._unread = None
        value: _T | None = self._value
        if value is None or isinstance(value, cls) or java_name_of(value) == wanted:
            return value
        raise BadParcelableException(f"the holder has a {java_name_of(value)}, not a {wanted}")

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_int(self._stability)
        size_at = parcel.begin_sized()
        if self._unread is not None:
            parcel.append_from(self._unread, 0, len(self._unread.data))
        elif self._value is not None:
            parcel.write_parcelable(self._value, flags)
        end_holder(parcel, size_at)

    def read_from_parcel(self, parcel: Parcel) -> None:
        stability = parcel.read_int()
        if stability != self._stability:
            raise IllegalArgumentException(
                f"Expected stability {self._stability} but got {stability}"
            )
        size = parcel.read_count(1)
        if size < 0:
            raise BadParcelableException("a ParcelableHolder has a negative size")
        self._value = self._unread = None
        if size:
            self._unread = Parcel(dialect=parcel.dialect)
            self._unread.append_from(parcel, parcel.skip(size, "a ParcelableHolder"), size)

    def _marshalled(self) -> bytes:
        with Parcel(dialect=(self._unread or Parcel()).dialect) as parcel:
            self.write_to_parcel(parcel)
            return bytes(parcel.data)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ParcelableHolder):
            return NotImplemented
        return self._marshalled() == other._marshalled()

    def __repr__(self) -> str:
        held = f"<{len(self._unread.data)} bytes>" if self._unread else repr(self._value)
        return f"ParcelableHolder({held})"


def end_holder(parcel: Parcel, size_at: int) -> None:
    """Fill in a holder's size. Unlike a parcelable's size, it does not count itself."""
    end, parcel.position = parcel.position, size_at
    parcel.write_int(end - size_at - 4)
    parcel.position = end


class _Holder(Codec):
    name = "ParcelableHolder"

    def __init__(self, stability: int) -> None:
        self._stability = stability

    def default(self) -> ParcelableHolder:
        return ParcelableHolder(self._stability)

    def write(self, parcel: Parcel, value: Any, flags: int = 0) -> None:
        if not isinstance(value, ParcelableHolder):
            raise wrong_type(value, "a ParcelableHolder: call the field's set_parcelable")
        parcel.write_typed_object(value, flags)

    def read(self, parcel: Parcel) -> ParcelableHolder:
        holder = self.default()
        if parcel.read_int():
            holder.read_from_parcel(parcel)
        return holder


HOLDER: Codec = _Holder(ParcelableHolder.STABILITY_LOCAL)
VINTF_HOLDER: Codec = _Holder(ParcelableHolder.STABILITY_VINTF)
