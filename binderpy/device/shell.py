"""Running a line of amctl for a test, as `adb shell` runs one."""

import shlex
import subprocess
import sys

from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError


def run(directory: DeviceDirectory, line: str, timeout: float) -> str:
    """Return the command's output. It has its own process, so `--as` leaves the test's uid."""
    try:
        words = shlex.split(line)
    except ValueError as error:
        raise DeviceError(f"cannot split `{line}` into words: {error}") from None
    python = [sys.executable, "-P", "-X", "utf8"]
    command = [*python, "-m", "binderpy.amctl", "--device", directory.path, *words]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=timeout,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise DeviceError(f"`{line}` did not end within {timeout:g} s") from None
    if done.returncode:
        output = (done.stdout + done.stderr).strip()
        raise DeviceError(f"`{line}` failed with status {done.returncode}: {output}")
    return done.stdout
