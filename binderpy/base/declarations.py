"""The HAL instances that a device declares, such as `android.hardware.light.ILights/default`.

init reads the VINTF files and keeps the names in one file, which outlives servicemanager.
"""

from typing import NamedTuple

import msgpack

from binderpy.base.directory import DeviceDirectory
from binderpy.base.files import replace_file
from binderpy.base.suggestions import nearest

_FILE = "declarations"


class Declarations(NamedTuple):
    names: tuple[str, ...] = ()  # Sorted.
    # Whether a @VintfStability binder needs a declared name. Fakes alone do not turn this on.
    enforced: bool = False

    def instances_of(self, interface: str) -> list[str]:
        prefix = f"{interface}/"
        return [name.removeprefix(prefix) for name in self.names if name.startswith(prefix)]

    def explain_missing(self, name: str) -> str:
        # Long shared prefixes make all names look alike, so the same interface is tried first.
        interface = name.partition("/")[0]
        same = [each for each in self.names if each.partition("/")[0] == interface]
        near = nearest(name, same or self.names, cutoff=0)
        hint = f"; the nearest declared name is {near}" if near else ""
        return f"{name} is not declared in a VINTF manifest{hint}"


def read(directory: DeviceDirectory) -> Declarations:
    try:
        with open(directory.run_path(_FILE), "rb") as file:
            return Declarations(*msgpack.unpackb(file.read(), use_list=False))
    except FileNotFoundError:
        return Declarations()


def publish(directory: DeviceDirectory, declarations: Declarations) -> None:
    replace_file(directory.run_path(_FILE), msgpack.packb(declarations))
