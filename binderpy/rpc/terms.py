"""The settings of a session, and who is at its other end."""

from typing import NamedTuple

from binderpy.rpc import frames


class Terms(NamedTuple):
    """What the two sides have agreed on, or are set up for."""

    version: int
    descriptors: bool
    max_message_size: int

    @property
    def max_request_size(self) -> int:
        """The size of the largest Parcel that fits in a call."""
        return self.max_message_size - frames.TRANSACT_FIELDS_SIZE


class Peer(NamedTuple):
    name: str
    pid: int  # 0 over TCP.
    uid: int  # The uid that the peer's calls are given, since the protocol carries none.
    origin: str = ""  # A client's host or pid, by which a server counts its connections.


def check_options(version: int, max_message_size: int, **counts: int) -> None:
    if version not in range(frames.LATEST_VERSION + 1):
        raise ValueError(f"RPC Binder has the versions 0 and 1, not {version!r}")
    for name, value in {"max_message_size": max_message_size, **counts}.items():
        if not (isinstance(value, int) and 0 < value < 2**31):
            raise ValueError(f"{name} must be a positive int, not {value!r}")
