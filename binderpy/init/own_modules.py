"""How a device's processes find binderpy's own modules: beside `binderpy`, with no search.

A user's `zygote.py` may come earlier in `sys.path`. And a boot imports some 300 of our modules, so
Python's search would make it a twentieth slower.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader

import binderpy

ROOT = os.path.dirname(binderpy.__path__[0])  # It holds the packages.
PACKAGES = ("binderpy", "servicemanager", "system_server", "zygote")


class _Finder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name in PACKAGES:
            return PathFinder.find_spec(name, [ROOT])
        file = f"{ROOT}/{name.replace('.', '/')}.py"
        if name.partition(".")[0] not in PACKAGES or not os.path.isfile(file):
            return None
        spec = ModuleSpec(name, SourceFileLoader(name, file), origin=file)
        spec.has_location = True
        return spec


def install_finder() -> None:
    sys.meta_path.insert(0, _Finder())
