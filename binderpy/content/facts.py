"""The base of the framework's plain records, such as ServiceInfo and RunningServiceInfo."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

if TYPE_CHECKING:
    from binderpy.wire.parcel.parcel import Parcel


@dataclass_transform(kw_only_default=True)
class Facts:
    """Keyword fields with defaults. Importing `dataclasses` would slow every boot and command."""

    _fields: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        cls._fields += tuple(cls.__annotations__)

    def __init__(self, **fields: Any) -> None:
        for name in self._fields:
            setattr(self, name, fields.pop(name) if name in fields else getattr(self, name))
        if fields:
            raise TypeError(f"{type(self).__name__} has no field {next(iter(fields))}")

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        for name in self._fields:
            parcel.write_value(getattr(self, name))

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        return cls(**{name: parcel.read_value() for name in cls._fields})

    def _with(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)
