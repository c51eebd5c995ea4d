"""Finds an interface from what a transaction carries: its descriptor and a code."""

import os
import re
from collections.abc import Iterable, Iterator
from importlib import import_module
from typing import Any

from binderpy.aidl import system
from binderpy.aidl.cache import read_input
from binderpy.aidl.loader import Folder, load
from binderpy.marshalling import interface as runtime
from binderpy.marshalling.codecs import INT, STRING
from binderpy.marshalling.interface import Method, methods_of
from binderpy.marshalling.stub import loaded_interfaces

_META_METHODS = (
    Method("getInterfaceVersion", "get_interface_version", runtime.GET_INTERFACE_VERSION, INT),
    Method("getInterfaceHash", "get_interface_hash", runtime.GET_INTERFACE_HASH, STRING),
)


def find_interface(descriptor: str, roots: Iterable[Folder] = ()) -> Any:
    """The interface with this descriptor, or None.

    It is looked for in `roots`, then among the system's own, then among those that this process has
    loaded. Raises AidlError if the file is there and does not compile.
    """
    folders = [os.fspath(root) for root in roots]
    for name in _candidates(descriptor, folders):
        if found := _inside(load(name, folders), descriptor):
            return found
    for name, path in _files_for(descriptor, system.roots()):
        try:
            module = import_module(system.module_of(path) or "")
        except ModuleNotFoundError:  # A parcelable without a body has none.
            continue
        if found := _inside(getattr(module, name.rpartition(".")[2]), descriptor):
            return found
    loaded = reversed(loaded_interfaces())
    return next((each for each in loaded if descriptor == each.DESCRIPTOR), None)


def find_method(interface: Any, key: int | str) -> Method | None:
    """The method with this code, AIDL name or Python name."""
    methods = (*methods_of(interface), *_META_METHODS)
    by_name = (method for method in methods if key in (method.code, method.name))
    by_python_name = (method for method in methods if key == method.python_name)
    return next(by_name, None) or next(by_python_name, None)


def _files_for(descriptor: str, roots: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The top-level types, with their files, in which a type of this name could be declared."""
    if not re.fullmatch(r"[A-Za-z_]\w{0,200}(\.[A-Za-z_]\w{0,200}){0,63}", descriptor, re.ASCII):
        return
    parts = descriptor.split(".")
    for root in roots:
        for count in range(len(parts), 0, -1):
            if os.path.isfile(path := os.path.join(root, *parts[:count]) + ".aidl"):
                yield ".".join(parts[:count]), path


def _candidates(descriptor: str, roots: list[str]) -> Iterator[str]:
    yield from (name for name, _ in _files_for(descriptor, roots))
    quoted = f'"{descriptor}"'.encode(errors="replace")  # As @Descriptor gives it.
    for root in roots:
        for folder, _, names in os.walk(root):
            for path in (os.path.join(folder, name) for name in names if name.endswith(".aidl")):
                content = read_input(path) or b""
                if b"@Descriptor" in content and quoted in content:
                    yield os.path.relpath(path, root).removesuffix(".aidl").replace(os.sep, ".")


def _inside(cls: type, descriptor: str) -> Any:
    if issubclass(cls, runtime.IInterface) and descriptor == cls.DESCRIPTOR:
        return cls
    nested = (
        each
        for each in vars(cls).values()
        if isinstance(each, type) and each.__qualname__.startswith(f"{cls.__qualname__}.")
    )
    return next(filter(None, (_inside(each, descriptor) for each in nested)), None)
