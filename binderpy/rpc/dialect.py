"""RPC Parcels: a bare interface token, binders as addresses, and descriptors as indexes."""

from __future__ import annotations

from struct import Struct
from typing import TYPE_CHECKING

from binderpy.binder.binder import Binder
from binderpy.rpc.failures import CallRefused
from binderpy.rpc.frames import MAX_DESCRIPTORS, ProtocolError
from binderpy.wire import status
from binderpy.wire.exceptions import BadParcelableException, DeadObjectException
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.dialect import KERNEL, STABILITIES, Dialect
from binderpy.wire.status import BAD_TYPE, Failure, Reason

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.rpc.pool import ConnectionPool
    from binderpy.rpc.references import References
    from binderpy.rpc.state import RpcState
    from binderpy.rpc.terms import Terms
    from binderpy.wire.ibinder import IBinder
    from binderpy.wire.parcel.parcel import Parcel

_NULL, _BINDER, _DESCRIPTOR = range(3)
_BINDER_LAYOUT = Struct("<iQi")  # Kind, address, stability.
_ADDRESS_AND_STABILITY = Struct("<Qi")
_PAIR = Struct("<ii")  # A null binder and its stability, or a descriptor and its index.


class RpcDialect(Dialect):
    """The dialect of one session, since an address means nothing outside it.

    Addresses are filled in and counted when a Parcel is sent, so an unsent Parcel leaks nothing.
    """

    token_header = b""

    def __init__(
        self,
        terms: Terms,
        state: RpcState,
        pool: ConnectionPool,
        references: References,
        prepare_to_serve: Callable[[], None],
    ) -> None:
        self.pool, self._terms, self._state = pool, terms, state
        self._references, self._prepare_to_serve = references, prepare_to_serve

    def read_token(self, parcel: Parcel) -> str | None:
        """Read a token. A stub calls this only for a wrong one, which libbinder calls BAD_TYPE."""
        parcel.failure = Failure(BAD_TYPE, Reason.WRONG_TOKEN)
        return parcel.read_string()

    def object_size(self, item: IBinder | Descriptor) -> int:
        return _PAIR.size if isinstance(item, Descriptor) else _BINDER_LAYOUT.size

    def write_binder(self, parcel: Parcel, binder: IBinder | None) -> None:
        offset = parcel.position
        if binder is None:
            parcel.objects.pop(offset, None)
            parcel.pack(_PAIR, _NULL, 0)
        else:
            parcel.pack(_BINDER_LAYOUT, _BINDER, 0, binder._binder_stability)
            parcel.objects[offset] = binder

    def read_binder(self, parcel: Parcel) -> IBinder | None:
        """Read a binder. No table lists a message's binders, so each counts at its first read."""
        offset = parcel.position
        kind = parcel.read_int()
        if kind == _NULL and parcel.read_int() == 0:
            return None
        binder = parcel.objects.get(offset)
        if kind != _BINDER or isinstance(binder, Descriptor):
            raise BadParcelableException(f"no binder was written at position {offset}")
        address, stability = parcel.unpack(_ADDRESS_AND_STABILITY)
        if binder is None:
            binder = parcel.objects[offset] = self._binder_at(address)
        if stability not in STABILITIES:
            raise BadParcelableException(f"the binder at {offset} has the stability {stability}")
        if self._references.node_of(binder):
            binder._binder_stability = stability
        return binder

    def _binder_at(self, address: int) -> IBinder:
        try:
            with self.pool.lock:
                return self._references.receive_locked(address)
        except ProtocolError as error:
            if self.pool.cause_of_end is not None:
                raise DeadObjectException(self.pool.obituary()) from None
            self.pool.end(error)
            raise BadParcelableException(f"{self.pool.peer.name} sent {error}") from None

    def write_descriptor(self, parcel: Parcel, descriptor: Descriptor) -> None:
        offset = parcel.position
        parcel.pack(_PAIR, _DESCRIPTOR, 0)
        parcel.objects[offset] = descriptor

    def read_descriptor(self, parcel: Parcel) -> Descriptor:
        offset = parcel.position
        descriptor = parcel.objects.get(offset)
        if parcel.unpack(_PAIR)[0] != _DESCRIPTOR or not isinstance(descriptor, Descriptor):
            raise BadParcelableException(f"no file descriptor was written at position {offset}")
        return descriptor

    def validate(self, parcel: Parcel, room: int) -> None:
        """Refuse a Parcel that cannot be sent, before anything has been counted for it."""
        if parcel.dialect is not self and _depends_on_dialect(parcel):
            raise CallRefused(
                status.BAD_TYPE, "its Parcel must come from Parcel.obtain(this binder)"
            )
        descriptors = 0
        for item in parcel.objects.values():
            if isinstance(item, Descriptor):
                descriptors += 1
            elif isinstance(item, Binder):
                self._prepare_to_serve()
            elif not self._references.node_of(item):
                raise CallRefused(
                    status.INVALID_OPERATION,
                    f"{item!r} belongs to a third party, and RPC Binder cannot pass a proxy on",
                )
        if descriptors:
            self._validate_descriptors(descriptors)
        if not self._state.has_room_for(len(parcel.objects)):
            raise CallRefused(status.NO_MEMORY, "the session holds too many binders")
        size = len(parcel.data) + 4 * descriptors
        if size > room:
            raise CallRefused(
                status.FAILED_TRANSACTION, f"its Parcel has {size} bytes, and {room} is the most"
            )

    def _validate_descriptors(self, count: int) -> None:
        terms = self._terms
        if terms.version == 0:
            raise CallRefused(status.BAD_VALUE, "version 0 of RPC Binder has no file descriptors")
        if not terms.descriptors:
            raise CallRefused(
                status.FDS_NOT_ALLOWED,
                "file descriptors need a Unix socket, and both sides must have them turned on",
            )
        if count > MAX_DESCRIPTORS:
            raise CallRefused(
                status.BAD_VALUE, f"{count} file descriptors, and {MAX_DESCRIPTORS} is the most"
            )

    def flatten(self, parcel: Parcel) -> tuple[bytes, list[int], list[int]]:
        """A Parcel's bytes, object table and descriptors. Its binders now count as sent."""
        if not parcel.objects:
            return bytes(parcel.data), [], []
        data = bytearray(parcel.data)
        offsets: list[int] = []
        fds: list[int] = []
        for offset, item in sorted(parcel.objects.items()):
            if isinstance(item, Descriptor):
                _PAIR.pack_into(data, offset, _DESCRIPTOR, len(fds))
                offsets.append(offset)
                fds.append(item.fileno())
            else:
                node = self._references.node_of(item)
                address = self._state.send_theirs(node) if node else self._state.send_own(item)
                _BINDER_LAYOUT.pack_into(data, offset, _BINDER, address, item._binder_stability)
        return bytes(data), offsets, fds


def _depends_on_dialect(parcel: Parcel) -> bool:
    """Whether a Parcel has objects or a kernel token. Other values are the same in any dialect."""
    return bool(parcel.objects) or bytes(parcel.data[:12]) == KERNEL.token_header
