"""Runs one of the system's daemons: `python -P -m binderpy.init.launch MODULE`.

Their packages have plain names, such as `zygote`. A user's file of the same name may come first on
the search path, so they are taken from beside `binderpy` instead.
"""

import os
import runpy
import sys
from importlib.machinery import ModuleSpec, PathFinder

import binderpy

_PACKAGES = ("servicemanager", "system_server", "zygote")


class SystemPackageFinder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in _PACKAGES:
            return None
        return PathFinder.find_spec(name, [os.path.dirname(binderpy.__path__[0])])


if __name__ == "__main__":
    sys.meta_path.insert(0, SystemPackageFinder())
    runpy.run_module(sys.argv.pop(), run_name="__main__", alter_sys=True)
