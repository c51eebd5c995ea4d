"""How one generated module names a class in another.

The import happens at first use. So AIDL files may import each other in a cycle, and a program pays
only for the types in the calls that it makes.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any


class Imported:
    """A lazy `from module import name`. At first use, the class replaces it in `namespace`."""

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


def resolve(reference: Any) -> Any:
    """The class that a codec was given: itself, an Imported, or a function that returns it."""
    if isinstance(reference, Imported):
        return reference._aidl_resolve()
    return reference if isinstance(reference, type) else reference()
