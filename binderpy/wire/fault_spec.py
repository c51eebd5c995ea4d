"""A fault that a test sets on a call, as it travels between the test and the driver."""

import re
from typing import Final, Literal, NamedTuple, SupportsFloat, get_args

from binderpy.wire.status import Failure

Action = Literal["kill", "fail", "delay", "hold", "fill", "freeze"]
When = Literal["before_dispatch", "before_reply"]
BEFORE_DISPATCH: Final = "before_dispatch"
BEFORE_REPLY: Final = "before_reply"
ACTIONS: tuple[Action, ...] = get_args(Action)
MOMENTS: tuple[When, ...] = get_args(When)
MAX_TOKEN = 32
DEATH_NOTICE = "binderDied"  # What a fault or a schedule calls a death notice.

# An interface may come with its package. A call made without AIDL is named by its code.
_CALL_NAME = rf"(?:\w+\.)*(\w+\.\w+)|(transaction \d+|{DEATH_NOTICE})"


class FaultSpec(NamedTuple):
    """A fault acts once, on the `nth` call named `call`. A process is given by its name or pid."""

    action: Action
    call: str
    when: When = BEFORE_DISPATCH
    nth: int = 1
    involving: str | int | None = None  # If given, only calls to or from this process count.
    who: str | int = "callee"  # Whom "kill" kills: "callee", "caller" or a process.
    seconds: float = 0.0  # How long "delay" lasts, on the device clock.
    failure: Failure | None = None  # What "fail" gives the caller.
    reply: bytes = b""  # What "fail" gives the caller if there is no `failure`.
    token: str = ""  # The test's own name for the fault. Unlike a number, it survives a restart.

    def checked(self) -> "FaultSpec":
        """Return the spec in the form that the driver uses, or raise ValueError or TypeError."""
        action, call, when, nth, involving, who, seconds, failure, reply, token = self
        named = isinstance(call, str) and re.fullmatch(_CALL_NAME, call)
        if not named:
            raise ValueError(f"a call is named as in AIDL, such as 'IFoo.method', not {call!r}")
        if when not in MOMENTS:
            raise ValueError(f"`when` is 'before_dispatch' or 'before_reply', not {when!r}")
        if action not in ACTIONS or (action in ("fill", "freeze") and when != BEFORE_DISPATCH):
            raise ValueError(f"there is no fault {action!r} {when}")
        if call == DEATH_NOTICE and (action not in ("hold", "delay") or when != BEFORE_DISPATCH):
            raise ValueError("a death notice can only be held or delayed, before its dispatch")
        if not (isinstance(nth, int) and 1 <= nth < 2**63):
            raise ValueError(f"`nth` counts from 1, not {nth!r}")
        if not isinstance(seconds, SupportsFloat):
            raise TypeError(f"a delay is a number of seconds, not {seconds!r}")
        if not 0 <= seconds < 1e9:
            raise ValueError(f"a delay is 0 to 1e9 seconds, not {seconds!r}")
        if not isinstance(reply, bytes):
            raise TypeError(f"a fault's reply is bytes, not {reply!r:.40}")
        return FaultSpec(
            action, named[1] or named[2], when, int(nth), str(involving or ""), str(who),
            float(seconds), failure, reply, str(token)[:MAX_TOKEN],
        )  # fmt: skip


class FaultStatus(NamedTuple):
    """How far a fault has got."""

    number: int
    spec: FaultSpec
    seen: int  # How many calls it has counted.
    other_callee: str  # Of the last call that had the right name, but the wrong process.
    fired: bool
    released: bool
