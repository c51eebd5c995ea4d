"""A delayed message in a sentence, with the message that overtook it."""

from binderpy.testing.schedules import Order, is_system_message
from binderpy.wire.schedule import DELIVERY, RETURN, SEND, Message

_VERBS = {SEND: "was sent", DELIVERY: "was delivered", RETURN: "returned"}


def sentence(late: Message, order: Order) -> str:
    """Such as "`IFoo.note` #1 was delivered after `IFoo.notes` #1"."""
    start = f"{_name(late, order)} {_VERBS[late.stage]}"
    if not (overtakers := order.overtakers[late]):
        return f"{start} only when no other thread could run."
    # The likeliest cause is the last of the test's own messages that came to the same process.
    place = _arrives_at(late)
    other = min(reversed(overtakers), key=lambda m: (is_system_message(m), _arrives_at(m) != place))
    verb = "" if other.stage == late.stage else f" {_VERBS[other.stage]}"
    return f"{start} after {_name(other, order)}{verb}."


def _arrives_at(message: Message) -> str:
    return message.sender if message.stage == RETURN else message.receiver


def _name(message: Message, order: Order) -> str:
    """Name the processes too, where others have exchanged a message of the same name."""
    ends = {(each.sender, each.receiver) for each in order.passed if each.call == message.call}
    between = f" from {message.sender} to {message.receiver}" if len(ends) > 1 else ""
    return f"`{message.call}` #{message.nth}{between}"
