"""The bases of generated parcelables, unions and enums."""

from collections.abc import Callable
from enum import IntEnum
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self, dataclass_transform

from binderpy.marshalling.codecs import Codec
from binderpy.wire.exceptions import BadParcelableException, IllegalStateException
from binderpy.wire.parcel.parcel import Parcel


class Field(NamedTuple):
    name: str
    python_name: str
    type: Codec


class Enum(IntEnum):
    """A number that has no name here passes through, since a newer peer may have added it."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, int):
            return None
        unnamed = int.__new__(cls, value)
        unnamed._name_, unnamed._value_ = str(value), value
        return unnamed


class _Generated:
    __slots__ = ()

    _java_name: ClassVar[str]
    _aidl_vintf: ClassVar[bool] = False

    @staticmethod
    def _aidl_fields() -> tuple[Field, ...]:
        return ()

    def describe_contents(self) -> int:
        """1 if it holds a file descriptor, else 0."""
        with Parcel() as parcel:
            self.write_to_parcel(parcel, 0)
            return int(parcel.has_file_descriptors())

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        raise NotImplementedError

    def read_from_parcel(self, parcel: Parcel) -> None:
        raise NotImplementedError

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        value = cls()
        value.read_from_parcel(parcel)
        return value

    def _aidl_state(self) -> object:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        # By name, not by class: one type may have been compiled twice, from different roots.
        if not isinstance(other, _Generated) or other._java_name != self._java_name:
            return NotImplemented
        return self._aidl_state() == other._aidl_state()


@cache
def _fields(describe: Callable[[], tuple[Field, ...]]) -> tuple[Field, ...]:
    return describe()


def fields_of(cls: type[_Generated]) -> tuple[Field, ...]:
    """The fields of a parcelable or a union, in wire order."""
    return _fields(cls._aidl_fields)


class Parcelable(_Generated):
    """A structured parcelable: its size, then its fields.

    A reader skips the fields that a newer writer added, and keeps the defaults of those that an
    older writer lacks.
    """

    __slots__ = ()

    def read_from_parcel(self, parcel: Parcel) -> None:
        end = parcel.read_sized()
        self._aidl_read_rest(parcel, end, 0)

    def _aidl_read_rest(self, parcel: Parcel, end: int, first: int) -> None:
        """Read one field at a time for as long as there are any, as from an older writer."""
        for field in fields_of(type(self))[first:]:
            if parcel.position >= end:
                break
            object.__setattr__(self, field.python_name, field.type.read(parcel))
        parcel.position = end

    def _aidl_state(self) -> object:
        return [getattr(self, field.python_name) for field in fields_of(type(self))]


class _Member:
    """A union's field, which can be read only while it is the one that is set."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, union: "Union | None", owner: type) -> Any:
        if union is None:
            return self
        if union._aidl_active != self.name:
            raise IllegalStateException(
                f"bad access: this {owner.__name__} holds {union._aidl_active}, not {self.name}"
            )
        return union._aidl_value

    def __set__(self, union: "Union", value: Any) -> None:
        if union._aidl_frozen:
            raise AttributeError(f"{type(union).__name__} is immutable")
        union._aidl_active, union._aidl_value = self.name, value


def member() -> Any:
    return _Member()


@dataclass_transform(kw_only_default=True, eq_default=False)
class Union(_Generated):
    """Holds one of its fields: `Value(text="a").text`. Assigning to another field switches."""

    __slots__ = ("_aidl_active", "_aidl_value")

    _aidl_frozen: ClassVar[bool] = False

    def __init__(self, /, **one_field: Any) -> None:
        names = [field.python_name for field in fields_of(type(self))]
        if len(one_field) > 1 or not all(name in names for name in one_field):
            raise TypeError(f"{type(self).__name__} takes one of: {', '.join(names)}")
        chosen = one_field.popitem() if one_field else (names[0], self._aidl_initial())
        self._aidl_active: str = chosen[0]
        self._aidl_value: Any = chosen[1]

    def _aidl_initial(self) -> Any:
        return fields_of(type(self))[0].type.default()

    def get_tag(self) -> Any:
        """Which field is set, as a member of the union's `Tag` enum."""
        return self.Tag(self._aidl_index())  # type: ignore[attr-defined]

    def _aidl_index(self) -> int:
        return [field.python_name for field in fields_of(type(self))].index(self._aidl_active)

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        index = self._aidl_index()
        parcel.write_int(index)
        fields_of(type(self))[index].type.write(parcel, self._aidl_value, flags)

    def read_from_parcel(self, parcel: Parcel) -> None:
        index, fields = parcel.read_int(), fields_of(type(self))
        if not 0 <= index < len(fields):
            raise BadParcelableException(f"union: unknown tag: {index} in {self._java_name}")
        self._aidl_value = fields[index].type.read(parcel)
        self._aidl_active = fields[index].python_name

    def _aidl_state(self) -> object:
        return self._aidl_active, self._aidl_value

    def __repr__(self) -> str:
        return f"{type(self).__qualname__}({self._aidl_active}={self._aidl_value!r})"
