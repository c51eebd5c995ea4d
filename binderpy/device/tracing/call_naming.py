"""Tells the driver the names of methods, for the calls that carry only a token and a code.

A generated proxy names its own calls. Those of a native program would be `IFoo.1`.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from binderpy.ipc import driver_control
from binderpy.marshalling.interface import Method, methods_of
from binderpy.marshalling.stub import loaded_interfaces


def name_loaded_interfaces() -> None:
    _name(loaded_interfaces())


def name_interface_of(call: object) -> list[str]:
    """Name the methods of the interface in "IFoo.bar". Returns what that call was named before."""
    *_, interface, method = ["", *str(call).split(".")]
    if not (interface.isidentifier() and method.isidentifier()):
        return []
    loaded = [each for each in loaded_interfaces() if _short_name(each) == interface]
    found = loaded or declared(interface)
    return [by_code for by_code, name in _name(found).items() if name == f"{interface}.{method}"]


def declared(interface: str, or_nearest: bool = False) -> Iterator[Any]:
    """The interfaces of this name in the installed apps and in the system."""
    from pathlib import Path

    from binderpy.aidl import reflect, system
    from binderpy.aidl.errors import AidlError
    from binderpy.base.suggestions import nearest
    from binderpy.device.tracing.capture import aidl_roots

    roots = [*map(Path, aidl_roots())]
    for root in (*roots, *map(Path, system.roots())):
        files = {path.stem: path for path in root.rglob("*.aidl")}
        if (name := nearest(interface, files) if or_nearest else interface) in files:
            descriptor = ".".join(files[name].relative_to(root).with_suffix("").parts)
            with suppress(AidlError):
                if found := reflect.find_interface(descriptor, [root] if root in roots else []):
                    yield found


def call_name(interface: Any, method: Method) -> str:
    """The name that a generated proxy gives its call, such as `IFoo.bar`."""
    return f"{_short_name(interface)}.{method.name}"


def _short_name(interface: Any) -> str:
    return str(interface._java_name.rpartition(".")[2])


def _name(interfaces: Iterable[Any]) -> dict[str, str]:
    names = {
        f"{_short_name(each)}.{method.code}": call_name(each, method)
        for each in interfaces
        for method in methods_of(each)
    }
    if names:
        driver_control.name_calls(names)
    return names
