"""A base for the framework's dataclasses that cross Binder, such as ServiceInfo."""

from dataclasses import dataclass, fields
from typing import Self

from binderpy.wire.parcel.parcel import Parcel


@dataclass(eq=False, repr=False)
class ParcelableFields:
    """Writes each field in order, as a tagged value."""

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        for field in fields(self):
            parcel.write_value(getattr(self, field.name))

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        values = {field.name: parcel.read_value() for field in fields(cls)}
        for value in values.values():
            if hasattr(value, "set_class_loader"):  # Android's classes read a Bundle with none.
                value.set_class_loader(None)
        return cls(**values)
