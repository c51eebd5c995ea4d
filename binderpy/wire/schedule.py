"""The name of a message, and a schedule: the messages that one run of a test delays.

A name has no time, pid or handle in it, so it means the same message on another machine.
"""

from __future__ import annotations

import re
from typing import Final, Literal, NamedTuple, cast, get_args
from urllib.parse import quote, unquote

# Where a message can be late. A call has all three stages, and a death notice only a delivery.
Stage = Literal["delivery", "return", "send"]
SEND: Final = "send"  # The caller is about to make the call.
DELIVERY: Final = "delivery"  # A thread of the receiver is about to run it.
RETURN: Final = "return"  # The caller is about to go on: with the reply, unless the call is oneway.
STAGES: tuple[Stage, ...] = get_args(Stage)

TEST = "test"  # The name of the process that explores, whatever program it is.
MAX_DELAYS = 64

_MESSAGE = rf"(?:({RETURN}|{SEND}):)?([^/]+)/([1-9][0-9]{{0,8}})/([^/]*)/([^/]*)"


class Message(NamedTuple):
    stage: Stage
    call: str
    nth: int  # Among the calls of this name from this sender to this receiver.
    sender: str  # The caller, or the process that died.
    receiver: str

    def __str__(self) -> str:
        stage = "" if self.stage == DELIVERY else f"{self.stage}:"
        parts = self.call, str(self.nth), self.sender, self.receiver
        return stage + "/".join(quote(part, safe=":@") for part in parts)

    @classmethod
    def parse(cls, text: str) -> Message:
        if not (found := re.fullmatch(_MESSAGE, text)):
            raise ValueError(f"a message is such as IFoo.note/1/test/com.example.app, not {text!r}")
        call, nth, sender, receiver = map(unquote, found.groups()[1:])
        return cls(cast(Stage, found[1] or DELIVERY), call, int(nth), sender, receiver)


# If several of its messages are waiting, the one that stands first in it is let go first.
Schedule = tuple[Message, ...]


def format_schedule(schedule: Schedule) -> str:
    return ",".join(map(str, schedule))


def parse_schedule(text: str) -> Schedule:
    """Read what `format_schedule` wrote, or raise ValueError."""
    schedule = tuple(dict.fromkeys(map(Message.parse, text.split(",")))) if text else ()
    if len(schedule) > MAX_DELAYS:
        raise ValueError(f"a schedule has at most {MAX_DELAYS} messages")
    return schedule
