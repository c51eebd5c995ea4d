"""What an `.rc` file says: its services and its actions. A `place` is `path:line`."""

from dataclasses import dataclass, field
from typing import NamedTuple

from binderpy.base.uids import ROOT_UID


class Command(NamedTuple):
    place: str
    name: str
    args: list[str]


@dataclass
class Service:
    place: str
    name: str
    program: str  # Its path on a phone.
    args: list[str]
    classes: list[str] = field(default_factory=lambda: ["default"])
    uid: int = ROOT_UID
    interfaces: list[str] = field(default_factory=list)  # Each is `aidl/NAME`, or a HIDL name.
    environment: dict[str, str] = field(default_factory=dict)
    onrestart: list[Command] = field(default_factory=list)
    disabled: bool = False
    oneshot: bool = False
    override: bool = False
    gentle_kill: bool = False
    critical_window: float | None = None  # Seconds. None if the service is not critical.
    restart_period: float = 5.0
    timeout_period: float | None = None


class Action(NamedTuple):
    event: str  # Empty if only properties trigger it.
    conditions: dict[str, str]  # The value that each property must have, or "*".
    commands: list[Command]


class Script(NamedTuple):
    services: list[Service]
    actions: list[Action]
    passed_over: set[str]  # The options and commands that need a real kernel.
