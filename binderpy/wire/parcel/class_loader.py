"""ClassLoader: which parcelable classes a reader may find by name.

On Android, a reader that is given no loader asks the boot loader, which has only the framework's
classes. So an app must pass its own loader to read its own parcelables, and here it must too. A
script or a daemon has no app's loader, so there the boot loader finds every registered class.
"""

from __future__ import annotations

from typing import Any

from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel.registry import lookup

_BOOT_PACKAGES = ("android.", "com.android.internal.", "java.")


class ClassLoader:
    """There are two: `BOOT_LOADER`, and `APP_LOADER`, which `Context.get_class_loader` returns."""

    in_an_app = False  # Whether this process has loaded an app's code.

    def __init__(self, java_name: str) -> None:
        self._java_name = java_name

    def load_class(self, name: str) -> Any:
        if self is BOOT_LOADER and ClassLoader.in_an_app and not name.startswith(_BOOT_PACKAGES):
            raise BadParcelableException(
                f"ClassNotFoundException when unmarshalling: {name[:200]}. It was read with no"
                " class loader, which finds only the framework's classes. Call"
                " bundle.set_class_loader(context.get_class_loader()) before the first use of the"
                " Bundle, or pass that loader to intent.set_extras_class_loader or to the Parcel's"
                " method. A Message's obj never has a loader, so put your own parcelable in its"
                " data"
            )
        return lookup(name)

    def __repr__(self) -> str:
        return self._java_name


BOOT_LOADER = ClassLoader("java.lang.BootClassLoader")
APP_LOADER = ClassLoader("dalvik.system.PathClassLoader")

Loader = ClassLoader | type | None  # A class stands for Java's `Track.class.getClassLoader()`.


def loader_for(given: Loader) -> ClassLoader:
    if isinstance(given, ClassLoader):
        return given
    if given is None:
        return BOOT_LOADER
    if not isinstance(given, type):
        raise TypeError(f"{given!r} is no class loader: pass context.get_class_loader() or a class")
    of_framework = given.__module__.startswith("binderpy.")
    name = getattr(given, "_java_name", None)
    is_boot = name.startswith(_BOOT_PACKAGES) if isinstance(name, str) else of_framework
    return BOOT_LOADER if is_boot else APP_LOADER
