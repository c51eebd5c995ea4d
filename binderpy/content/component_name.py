"""The name of one service, activity, receiver or provider."""

from __future__ import annotations

from typing import Any

from binderpy.base.left_out import explains_left_out
from binderpy.wire.exceptions import IllegalArgumentException, NullPointerException
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import parcelable


def dotted_path_of(cls: type) -> str:
    """Where an app's class lies in its folder: app/remote_service.py gives app.RemoteService."""
    folders = cls.__module__.split(".")[1:-1]  # Between the app's private name and the file.
    return ".".join([*folders, cls.__qualname__.replace(".", "$")])


@explains_left_out
@parcelable("android.content.ComponentName")
class ComponentName:
    """A package, or a Context of it, and a class or its full name. Or a Parcel to read."""

    __slots__ = ("_class", "_package")

    def __init__(self, package: Any, cls: str | type | None = None) -> None:
        if isinstance(package, Parcel):
            package, cls = package.read_string(), package.read_string()
        if package is None or cls is None:
            raise NullPointerException(f"{'package' if package is None else 'class'} name is null")
        named = isinstance(package, str)
        self._package: str = package if named else package.get_package_name()
        if isinstance(cls, str):
            self._class = cls
        elif named:
            self._class = f"{package}.{dotted_path_of(cls)}"
        else:
            self._class = package.get_application_info().class_name_of(cls)

    @classmethod
    def create_relative(cls, package: Any, name: str) -> ComponentName:
        """Like the constructor, but a name that starts with a dot gets the package in front."""
        if not name:
            raise IllegalArgumentException("class name cannot be empty")
        if not isinstance(package, str):
            package = package.get_package_name()
        return cls(package, package + name if name.startswith(".") else name)

    @classmethod
    def unflatten_from_string(cls, text: str) -> ComponentName | None:
        """Reads `package/class` or `package/.Class`; None for anything else."""
        package, _, name = text.partition("/")
        return cls.create_relative(package, name) if name else None

    def clone(self) -> ComponentName:
        return ComponentName(self._package, self._class)

    def get_package_name(self) -> str:
        return self._package

    def get_class_name(self) -> str:
        return self._class

    def get_short_class_name(self) -> str:
        inside = self._class.startswith(self._package + ".")
        return self._class[len(self._package) :] if inside else self._class

    def flatten_to_string(self) -> str:
        return f"{self._package}/{self._class}"

    def flatten_to_short_string(self) -> str:
        return f"{self._package}/{self.get_short_class_name()}"

    def to_short_string(self) -> str:
        return f"{{{self.flatten_to_string()}}}"

    def __repr__(self) -> str:
        return f"ComponentInfo{self.to_short_string()}"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ComponentName):
            return NotImplemented
        return (self._package, self._class) == (other._package, other._class)

    def __lt__(self, other: ComponentName) -> bool:
        return (self._package, self._class) < (other._package, other._class)

    def compare_to(self, other: ComponentName) -> int:
        return (other < self) - (self < other)

    def describe_contents(self) -> int:
        return 0

    def __hash__(self) -> int:
        return hash((self._package, self._class))

    def write_to_parcel(self: ComponentName | None, parcel: Parcel, flags: int = 0) -> None:
        """As Java's static method too: `ComponentName.write_to_parcel(None, parcel)`."""
        parcel.write_string(None if self is None else self._package)
        if self is not None:
            parcel.write_string(self._class)

    @classmethod
    def read_from_parcel(cls, parcel: Parcel) -> ComponentName | None:
        package = parcel.read_string() if parcel.data_avail() else None
        return None if package is None else cls(package, parcel.read_string())

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> ComponentName:
        return cls(parcel)
