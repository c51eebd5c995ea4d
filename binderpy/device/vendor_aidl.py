"""Finds the AIDL of the vendor folder that the device was booted with."""

from pathlib import Path

from binderpy.base import current
from binderpy.device import control


def vendor_aidl_roots() -> list[str]:
    """The newest frozen version in each `aidl_api/NAME`, and then each folder called `aidl`."""
    args = control.ask_init(current.directory(), {"op": "status"})["system_server_args"]
    roots: list[Path] = []
    for folder in (Path(arg.partition("=")[2]) for arg in args if arg.startswith("vendor=")):
        for interface in sorted(folder.glob("**/aidl_api/*")):
            frozen = [each for each in interface.glob("*") if each.name.isdecimal()]
            roots += sorted(frozen, key=lambda each: int(each.name))[-1:]
        roots += sorted(folder.glob("**/aidl"))
    return [str(root) for root in roots if root.is_dir()]
