"""What the rules know of the records that a manager keeps for each package, across reboots."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal, NamedTuple, Protocol, TypeVar, get_args, get_origin, get_type_hints

Record = dict[str, Any]  # Of values that JSON can hold.
_T = TypeVar("_T")
_field_types = cache(get_type_hints)


class Format(NamedTuple):
    name: str  # Its files are `system/NAME/PACKAGE.json`.
    version: int


class Store(Protocol):
    def packages(self, format: Format) -> list[str]:
        """List the packages that have records."""

    def load(self, format: Format, package: str, decode: Callable[[Record], _T]) -> list[_T]:
        """Read a package's records. A file that cannot be read is logged, and gives none."""

    def save(self, format: Format, package: str, records: list[Record]) -> None:
        """Replace a package's records, once the lock is released."""

    def problem(self, format: Format, package: str) -> str | None:
        """Say why `load` could not read the package's file. Such a file is never overwritten."""


def checked(value: Any, kind: Any, name: str) -> Any:
    """Return a value that came from a file or a peer. Raises TypeError if it is not a `kind`."""
    if not _is_a(value, kind):
        raise TypeError(f"its {name} is {value!r:.40}")
    return value


def checked_fields(value: _T) -> _T:
    """Check each field of a dataclass or a NamedTuple against its annotation."""
    for name, kind in _field_types(value.__class__).items():  # type: ignore[arg-type]
        checked(getattr(value, name), kind, name)
    return value


def _is_a(value: object, kind: Any) -> bool:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is list:
        return isinstance(value, list) and all(isinstance(each, inner) for each in value)
    if origin is dict:
        return isinstance(value, dict) and all(_is_a(each, inner[1]) for each in value.values())
    if origin is Literal:
        return value in inner
    return isinstance(value, kind) and not (kind is int and isinstance(value, bool))
