"""Where the system's own interfaces lie: sources and generated code, in each layer."""

import os
from functools import cache

from binderpy.aidl.names import snake_case

PACKAGE_FOLDER = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


@cache
def roots() -> tuple[str, ...]:
    """Each layer's `interfaces` folder."""
    layers = sorted(os.listdir(PACKAGE_FOLDER))
    folders = (os.path.join(PACKAGE_FOLDER, layer, "interfaces") for layer in layers)
    return tuple(filter(os.path.isdir, folders))


def module_of(path: str) -> str | None:
    """The committed module generated from this file, if it is one of the system's."""
    for root in roots():
        if path.startswith(root + os.sep):
            layer = os.path.basename(os.path.dirname(root))
            stem = os.path.basename(path).removesuffix(".aidl")
            return f"binderpy.{layer}.interfaces.{snake_case(stem)}"
    return None
