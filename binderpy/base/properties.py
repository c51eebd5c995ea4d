"""System properties, as every process sees them.

Only init changes a property. It then replaces one file that holds them all, so a reader needs no
request and never sees half a change. Other processes ask init to set one.
"""

import msgpack

from binderpy.base import current, requests
from binderpy.base.directory import DeviceDirectory
from binderpy.base.files import replace_file

VALUE_MAX = 91  # Bytes. A read-only property may be longer.
SYSTEM_SERVER_STARTS = "sys.system_server.start_count"
_FILE = "properties"


def read_all(directory: DeviceDirectory) -> dict[str, str]:
    try:
        with open(directory.run_path(_FILE), "rb") as file:
            return dict(msgpack.unpackb(file.read()))
    except FileNotFoundError:
        raise directory.not_running() from None


def publish(directory: DeviceDirectory, values: dict[str, str]) -> None:
    replace_file(directory.run_path(_FILE), msgpack.packb(values))


def ask_to_set(directory: DeviceDirectory, name: str, value: str) -> None:
    """Return once init has set the property and run its actions. DeviceError if init refuses."""
    message = {"op": "setprop", "name": name, "value": value, "uid": current.uid()}
    requests.request(directory, "init", message)
