"""The capture of `amctl trace -- boot`, which must begin before anyone could ask the driver.

init leaves a request in a file. The first driver of the boot takes it, and captures from its start
until amctl has read the journal and stops it.
"""

import os

from binderpy.base.directory import DeviceDirectory
from binderpy.base.files import replace_file

_REQUEST = "capture-boot-depth"


def journal_path(directory: DeviceDirectory) -> str:
    return directory.run_path("capture-boot")


def request(directory: DeviceDirectory, depth: str) -> None:
    replace_file(directory.run_path(_REQUEST), depth.encode())


def take_request(directory: DeviceDirectory) -> str:
    """Return the depth that was asked for, or nothing. A driver that restarts finds no request."""
    try:
        with open(directory.run_path(_REQUEST)) as file:
            os.unlink(file.name)
            return file.read()
    except FileNotFoundError:
        return ""
