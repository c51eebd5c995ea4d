"""The one loader of users' code: an app's folder, and the file of a system service.

A folder may be called anything, `json` or `my app`, so it is imported under a private name. The
entry `NAME=PATH` in `sys.path` says where that name leads. It is kept there because
multiprocessing hands `sys.path` to its workers, which import a function's module by its name.
"""

import importlib
import os
import sys
import zlib
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from types import CodeType, ModuleType
from typing import cast

from binderpy.base.code_cache import CodeCache

_APP, _SYSTEM = "_binderpy_app", "_binderpy_system_"
_CACHE = CodeCache("python", f"{sys.version} -O{sys.flags.optimize}")


def import_app(folder: str) -> ModuleType:
    """Import an app's folder as a package, which runs its `__init__.py` if it has one."""
    name = _APP
    while _path_of(name):  # Packages that share a uid may share a process.
        name += "_"
    init = os.path.join(folder, "__init__.py")
    _add_path(name, init if os.path.isfile(init) else folder)
    install()
    return importlib.import_module(name)


def import_service_file(path: str) -> ModuleType:
    """Import a system service's file. Its folder is its package, so it can import neighbours."""
    folder, file = os.path.split(path)
    package = f"{_SYSTEM}{zlib.crc32(os.fsencode(folder)):08x}"
    name = f"{package}.{os.path.splitext(file)[0].replace('.', '_').replace('=', '_')}"
    _add_path(package, folder)
    _add_path(name, path)
    install()
    return importlib.import_module(name)


def is_service_file(module: str) -> bool:
    return module.startswith(_SYSTEM)


def forget_service_files() -> None:
    """Unload the system services' files, which may be edited before the next device boots."""
    for name in list(filter(is_service_file, list(sys.modules))):
        sys.modules.pop(name, None)
    sys.path[:] = [entry for entry in sys.path if not is_service_file(str(entry))]


def install() -> None:
    """Make the private names in `sys.path` importable, and the app's AIDL the default."""
    if _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    if app := _path_of(_APP):
        from binderpy.aidl.loader import set_default_include

        set_default_include(os.path.join(app.removesuffix("/__init__.py"), "aidl"))


def _add_path(name: str, path: str) -> None:
    if not _path_of(name):
        sys.path.append(f"{name}={path}")


def _path_of(name: str) -> str | None:
    entries = (str(entry).partition("=") for entry in sys.path)
    return next((path for key, _, path in entries if key == name), None)


class _SourceLoader(SourceFileLoader):
    """Uses our cache. A .pyc looks fresh after an edit that keeps the file's second and size."""

    def get_code(self, fullname: str) -> CodeType:
        if entry := _CACHE.get(self.path):
            return cast("CodeType", entry[1])
        source = self.get_data(self.path)
        code = self.source_to_code(source, self.path)
        _CACHE.put(self.path, {self.path: source}, code)
        return code


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: object = None
    ) -> ModuleSpec | None:
        if not name.startswith((_APP, _SYSTEM)):
            return None
        if not (place := _path_of(name)):
            spec = PathFinder.find_spec(name, path)
            if spec is not None and isinstance(spec.loader, SourceFileLoader):
                spec.loader = _SourceLoader(name, spec.loader.path)
            return spec
        if os.path.isfile(place):
            return spec_from_file_location(name, place, loader=_SourceLoader(name, place))
        spec = ModuleSpec(name, None)
        spec.submodule_search_locations = [place]
        return spec


_FINDER = _Finder()
