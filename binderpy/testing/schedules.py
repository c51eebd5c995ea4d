"""Which schedules to try, and how to shrink one that fails. No I/O.

First each message of the plain run is delayed alone. Then random sets of them are, and the order
inside a set decides which message is let go first.
"""

from __future__ import annotations

import random
from typing import TYPE_CHECKING, NamedTuple

from binderpy.device.fakes.relay import ANSWER
from binderpy.supervise.child import SYSTEM_PROCESSES
from binderpy.wire.schedule import SEND, STAGES, Message

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from binderpy.wire.schedule import Schedule

MOST_RANDOM_DELAYS = 4
NEARBY = 9  # Messages on each side of one, which are the likeliest to race with it.
_TRIES_FOR_A_NEW_SCHEDULE = 200


class Order(NamedTuple):
    """What happened in one run."""

    passed: list[Message]
    overtakers: dict[Message, list[Message]]  # For each delayed message, what arrived meanwhile.

    @classmethod
    def of(cls, records: list[tuple[str, bool]]) -> Order:
        """Read the records of `base.records.message_order`."""
        order, held = cls([], {}), set()
        for text, is_held in records:
            message = Message.parse(text)
            if is_held:
                held.add(message)
                order.overtakers[message] = []
            elif message.call != ANSWER:  # A fake's own calls are our plumbing.
                held.discard(message)
                order.passed.append(message)
                for late in held if message.stage != SEND else ():
                    order.overtakers[late].append(message)
        return order


def is_system_message(message: Message) -> bool:
    return message.sender in SYSTEM_PROCESSES or message.receiver in SYSTEM_PROCESSES


class Search:
    def __init__(self, plain: Order, runs: int, seed: int) -> None:
        self.runs = 0
        self.orders: set[int] = set()  # A hash of each distinct one.
        self.overtaken: set[Message] = set()  # Those whose delay has let another one pass.
        self._most_runs, self._random = runs, random.Random(seed)
        self._messages: dict[Message, None] = {}  # Of all runs, in the order first seen.
        self._tried: set[Schedule] = set()
        self.note(plain)
        # A test's own messages come first, and the thousandth call of a loop comes last.
        self._singles = sorted(
            plain.passed,
            key=lambda m: (is_system_message(m), max(m.nth, 3), STAGES.index(m.stage)),
        )

    def note(self, order: Order) -> None:
        self.runs += 1
        self.orders.add(hash(tuple(m for m in order.passed if m.stage != SEND)))
        self.overtaken.update(late for late, others in order.overtakers.items() if others)
        self._messages.update(dict.fromkeys(order.passed))

    @property
    def never_delayed_alone(self) -> int:
        return sum((message,) not in self._tried for message in self._singles)

    def schedules(self) -> Iterator[Schedule]:
        """The caller runs each schedule, and gives `note` its order, before it takes the next."""
        singles = self._singles
        if len(singles) >= self._most_runs:  # Not all fit, so leave some runs for the random ones.
            own = sum(not is_system_message(message) for message in singles)
            singles = singles[: max(own, self._most_runs * 3 // 4)]
        alone = ((message,) for message in singles)
        while self.runs < self._most_runs and (schedule := next(alone, None) or self._new_random()):
            self._tried.add(schedule)
            yield schedule

    def _new_random(self) -> Schedule | None:
        everything, draw = list(self._messages), self._random
        own = [message for message in everything if not is_system_message(message)]
        movable = [message for message in own or everything if message in self.overtaken]
        groups = [group for group in (movable, own, everything) if group]
        for _ in range(_TRIES_FOR_A_NEW_SCHEDULE if groups else 0):
            messages = draw.choice(groups)
            if draw.random() < 0.5:
                middle = draw.randrange(len(messages))
                messages = messages[max(middle - NEARBY, 0) : middle + NEARBY + 1]
            count = min(draw.randint(2, MOST_RANDOM_DELAYS), len(messages))
            if (schedule := tuple(draw.sample(messages, count))) not in self._tried:
                return schedule
        return None


def shrink(schedule: Schedule, fails: Callable[[Schedule], bool]) -> Schedule:
    """Take delays away for as long as the test still fails. At least one stays."""
    for message in schedule if len(schedule) > 1 else ():
        if fails(shorter := tuple(each for each in schedule if each != message)):
            return shrink(shorter, fails)
    return schedule
