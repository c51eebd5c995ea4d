"""`aidl.load`: the class for an AIDL type, with no build step."""

from __future__ import annotations

import marshal
import os
import sys
import threading
from collections.abc import Iterable, Sequence
from functools import lru_cache
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import FrameType, ModuleType
from typing import Any, NamedTuple

from binderpy.aidl.cache import CACHE
from binderpy.aidl.errors import AidlError
from binderpy.base.code_cache import Inputs, fingerprint, is_current

Folder = str | os.PathLike[str]

_lock = threading.RLock()
_default_roots: list[str] = []
_packages: dict[object, _Package] = {}


class Compiled(NamedTuple):
    """One type and all that it needs."""

    module: str  # Empty for a type without a body.
    path: str  # Of the class, inside the module.
    modules: dict[str, tuple[str, bytes]]  # Each one's source, and its marshalled code.


def load(
    qualified_name: str,
    include: Iterable[Folder] | Folder | None = None,
    *,
    strict: bool = False,
    version: int | None = None,
    hash: str | None = None,
) -> Any:
    """The class for an AIDL type, such as `"com.example.IFoo"` or `"com.example.IFoo.Result"`.

    `include` lists the folders that hold the packages; in an app it defaults to its `aidl/`.
    `strict` gives the C++ backend's rules for null. `version` and `hash` are what
    `get_interface_version()` and `get_interface_hash()` answer.

    The same arguments give the same class, until one of its files changes. Raises AidlError.
    """
    parts = qualified_name.split(".") if isinstance(qualified_name, str) else [""]
    if not all(part.isidentifier() and part.isascii() for part in parts):
        raise AidlError(f"{qualified_name!r} is not a qualified name, such as 'com.example.IFoo'")
    if not (version is None or (type(version) is int and 0 < version < 2**31)):
        raise AidlError(f"a version is a positive int, not {version!r}")
    if not (hash is None or (isinstance(hash, str) and hash)):
        raise AidlError(f"a hash is a string that is not empty, not {hash!r}")
    if include is None:
        include = _app_roots(sys._getframe(1))
    folders = [include] if isinstance(include, str | os.PathLike) else include
    roots = tuple(sorted({os.path.realpath(folder) for folder in folders}))
    key = (roots, bool(strict), version, hash)
    with _lock:
        package = _packages.get(key)
        known = package.loaded.get(qualified_name) if package else None
        if package is None or known is None or not is_current(known[0]):
            inputs, compiled = _compiled(qualified_name, key)
            if package is None or not package.accepts(compiled):
                package = _packages[key] = _Package()
            package.modules.update(compiled.modules)
            known = package.loaded[qualified_name] = inputs, compiled
        return package.class_of(qualified_name, known[1])


def compile_ahead(qualified_name: str, folder: str) -> None:
    """Put a type in the cache, for a `load` from this folder alone and with no options."""
    with _lock:
        _compiled(qualified_name, ((os.path.realpath(folder),), False, None, None))


def set_default_include(folder: Folder) -> None:
    """Set the default for `include`. The framework calls this with the app's `aidl/` folder."""
    _default_roots[:] = [os.fspath(folder)]


def _app_roots(caller: FrameType) -> Sequence[str]:
    """The `aidl/` of the app that the calling file belongs to, which a test may have imported."""
    file = caller.f_globals.get("__file__")
    folder = os.path.abspath(file) if isinstance(file, str) else os.sep
    while folder != (parent := os.path.dirname(folder)):
        folder = parent
        if os.path.isfile(os.path.join(folder, "AndroidManifest.xml")):
            return [os.path.join(folder, "aidl")]
    return _default_roots


def _compiled(name: str, key: tuple[Any, ...]) -> tuple[Inputs, Compiled]:
    cache_key = ascii((name, key))
    if entry := CACHE.get(cache_key):
        return entry[0], Compiled(*entry[1])
    from binderpy.aidl.compiler import compile_type

    inputs, module, path, sources = compile_type(name, *key)
    modules = {each: (source, _code(each, source)) for each, source in sources.items()}
    CACHE.put(cache_key, inputs, (module, path, modules))
    return inputs, Compiled(module, path, modules)


@lru_cache(maxsize=512)
def _code(module: str, source: str) -> bytes:
    # No such file exists, so a traceback asks the module's loader for its lines. The bracket at
    # the start keeps coverage.py from looking for it.
    file_name = f"<aidl {fingerprint(source)}>/{module.replace('.', '/')}.py"
    return marshal.dumps(compile(source, file_name, "exec"))


class _Package:
    """A private package for the modules of one set of roots and options, and its importer."""

    by_name: dict[str, _Package] = {}  # noqa: RUF012

    def __init__(self) -> None:
        self.name = f"_aidl{len(self.by_name)}"
        self.loaded: dict[str, tuple[Inputs, Compiled]] = {}
        self.modules: dict[str, tuple[str, bytes]] = {}
        if not self.by_name:
            sys.meta_path.insert(0, _Package)
        self.by_name[self.name] = self

    def accepts(self, compiled: Compiled) -> bool:
        """Whether these modules agree with those already here, which cannot be replaced."""
        return all(
            self.modules.get(name, new)[0] == new[0] for name, new in compiled.modules.items()
        )

    def class_of(self, name: str, compiled: Compiled) -> Any:
        if not compiled.module:
            return _declared_class(name)
        own = compiled.module in compiled.modules
        found: Any = import_module(f"{self.name}.{compiled.module}" if own else compiled.module)
        for part in compiled.path.split("."):
            found = getattr(found, part)
        return found

    @classmethod
    def find_spec(cls, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        top, _, inner = name.partition(".")
        package = cls.by_name.get(top)
        if package is None:
            return None
        return ModuleSpec(name, package, is_package=inner not in package.modules)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if entry := self.modules.get(module.__name__.partition(".")[2]):
            code = marshal.loads(entry[1])
            module.__file__ = code.co_filename  # For `inspect.getsource` and debuggers.
            exec(code, vars(module))

    def get_source(self, name: str) -> str:
        return self.modules[name.partition(".")[2]][0]


_stand_ins: dict[str, type] = {}


def _declared_class(name: str) -> Any:
    """The registered class for `parcelable Foo;`, or one whose every use says how to supply it."""
    from binderpy.marshalling.typed import Declared
    from binderpy.wire.exceptions import BadParcelableException

    declared = Declared(name)
    try:
        return declared.cls
    except BadParcelableException:
        body = {
            "__new__": lambda _, *arguments, **keywords: declared.cls(*arguments, **keywords),
            "create_from_parcel": declared.create_from_parcel,
        }
        return _stand_ins.setdefault(name, type(name.rpartition(".")[2], (), body))


# A fork waits for another thread's load, or the child would inherit a held lock.
os.register_at_fork(
    before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
)
