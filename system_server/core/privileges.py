"""What an app in the background may start, and how the system lends it that for a while."""

from enum import Flag, auto
from typing import NamedTuple


class Privilege(Flag):
    NONE = 0
    SERVICES = auto()  # It may have started services although it is idle, and is not frozen.
    FOREGROUND_SERVICES = auto()
    WHILE_IN_USE = auto()  # Its foreground service may use location, the camera and the microphone.
    ACTIVITIES = auto()
    TRAMPOLINE = auto()  # Its notification was tapped. Below target 31, it may start activities.

    ALLOW_LISTED = SERVICES | FOREGROUND_SERVICES
    IN_USE = FOREGROUND_SERVICES | WHILE_IN_USE
    ON_SCREEN = FOREGROUND_SERVICES | WHILE_IN_USE | ACTIVITIES


class Allowance(NamedTuple):
    """Privileges that come with a broadcast or a PendingIntent, for the app that it reaches."""

    privileges: Privilege
    seconds: float


BOOT_ALLOWANCE = Allowance(Privilege.ALLOW_LISTED, 20.0)
