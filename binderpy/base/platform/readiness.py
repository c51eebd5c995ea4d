"""A set of descriptors that can be waited for as one, for reading, writing or an error."""

import select
from collections.abc import Mapping
from contextlib import suppress

INPUT, OUTPUT, ERROR = 1, 2, 4  # As in Android's Looper and its listeners.

_EPOLL_BITS = {
    INPUT: select.EPOLLIN,
    OUTPUT: select.EPOLLOUT,
    ERROR: select.EPOLLERR | select.EPOLLHUP,
}


class Readiness:
    """Its own descriptor is readable while any of the `wanted` events has come. Close it."""

    def __init__(self, wanted: Mapping[int, int]) -> None:
        self._epoll = select.epoll()
        for fd, events in wanted.items():
            with suppress(OSError):  # A closed descriptor or a plain file never has an event.
                self._epoll.register(
                    fd, sum(_EPOLL_BITS[bit] for bit in _EPOLL_BITS if bit & events)
                )

    def fileno(self) -> int:
        return self._epoll.fileno()

    def ready(self) -> dict[int, int]:
        """The events that have come, by descriptor."""
        return {
            fd: sum(event for event, bits in _EPOLL_BITS.items() if found & bits)
            for fd, found in self._epoll.poll(0)
        }

    def close(self) -> None:
        self._epoll.close()
