"""A process's one connection to the driver."""

import socket
from contextlib import closing

from binderpy.wire.channel import Channel
from binderpy.wire.envelope import DESCRIPTORS


def test_packets_that_announce_descriptors_and_bring_none_are_not_kept():
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    with closing(Channel(ours)) as driver, closing(Channel(theirs)) as process:
        for thread in range(5):
            process.send((DESCRIPTORS, thread))
        process.send_descriptors(7, [theirs.fileno()])
        assert driver.drain() == []
        assert list(driver._descriptors) == [7]
