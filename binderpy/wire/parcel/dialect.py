"""What differs between kernel and RPC Parcels: the interface token, binders and descriptors."""

from __future__ import annotations

from codecs import utf_16_le_encode
from struct import Struct, pack
from typing import TYPE_CHECKING, ClassVar

from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.ibinder import STABILITY_SYSTEM, STABILITY_VENDOR, STABILITY_VINTF
from binderpy.wire.parcel.descriptor import Descriptor

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.wire.ibinder import IBinder
    from binderpy.wire.parcel.parcel import Parcel

BINDER_TYPE_BINDER = 0x73622A85
BINDER_TYPE_HANDLE = 0x73682A85
BINDER_TYPE_FD = 0x66642A85
FLAT_BINDER_FLAG_ACCEPTS_FDS = 0x100
STABILITIES = (STABILITY_VENDOR, STABILITY_SYSTEM, STABILITY_VINTF)

FLAT_BINDER_OBJECT = Struct("<IIQQ")  # Type, flags, pointer or handle or fd, cookie.
_WITH_STABILITY = Struct("<IIQQi")
_PRIORITY = 19
NULL_BINDER = _WITH_STABILITY.pack(BINDER_TYPE_BINDER, _PRIORITY, 0, 0, 0)

_TOKEN_HEADER = Struct("<Ii4s")  # StrictMode policy, work source uid, partition.
_STRICT_MODE_PENALTY_GATHER = 1 << 31
_UNSET_WORK_SOURCE = -1
# System, vendor, recovery, and a build for Linux. A token has the letters in reverse order.
PARTITIONS = tuple(name[::-1] for name in (b"SYST", b"VNDR", b"RECO", b"UNKN"))
_MAX_TOKENS = 4096


class BinderProxyMapSizeException(AssertionError):
    """An app holds so many proxies that it must be leaking them."""


class Tokens(dict[str, bytes]):
    """Whole tokens, by descriptor. Every call starts with one, so each is laid out only once."""

    def __init__(self, header: bytes) -> None:
        self._header = header

    def __missing__(self, descriptor: str) -> bytes:
        if len(self) >= _MAX_TOKENS:
            self.clear()
        units = utf_16_le_encode(descriptor, "surrogatepass")[0]
        token = self._header + pack("<i", len(units) // 2) + units + bytes(4 - len(units) % 4)
        self[descriptor] = token
        return token


class Dialect:
    """The kernel's dialect. RPC Binder's is a subclass."""

    token_header = _TOKEN_HEADER.pack(
        _STRICT_MODE_PENALTY_GATHER, _UNSET_WORK_SOURCE, PARTITIONS[0]
    )
    tokens: ClassVar[Tokens] = Tokens(token_header)
    context_object: ClassVar[Callable[[], IBinder] | None] = None  # ProcessState sets it.

    def __init_subclass__(cls) -> None:
        cls.tokens = Tokens(cls.token_header)

    def read_token(self, parcel: Parcel) -> str | None:
        """The descriptor that the caller wrote."""
        if self.token_header and parcel.unpack(_TOKEN_HEADER)[2] not in PARTITIONS:
            raise BadParcelableException("the token has no marker of a partition, such as SYST")
        return parcel.read_string()

    def object_size(self, item: IBinder | Descriptor) -> int:
        """How many bytes an entry of `Parcel.objects` covers."""
        return FLAT_BINDER_OBJECT.size

    def write_binder(self, parcel: Parcel, binder: IBinder | None) -> None:
        if binder is None:
            parcel.objects.pop(parcel.position, None)
            parcel.write_raw(NULL_BINDER)
            return
        is_proxy, value = binder._binder_flatten()
        if is_proxy:
            flat = (BINDER_TYPE_HANDLE, _PRIORITY, value, 0)
        else:
            flat = (BINDER_TYPE_BINDER, _PRIORITY | FLAT_BINDER_FLAG_ACCEPTS_FDS, value, value)
        offset = parcel.position
        parcel.pack(_WITH_STABILITY, *flat, binder._binder_stability)
        parcel.objects[offset] = binder

    def read_binder(self, parcel: Parcel) -> IBinder | None:
        """The transport has translated the objects, so the bytes are only checked."""
        offset = parcel.position
        kind, _, value, cookie, stability = parcel.unpack(_WITH_STABILITY)
        binder = parcel.objects.get(offset)
        if binder is None and (kind, value, cookie, stability) == (BINDER_TYPE_BINDER, 0, 0, 0):
            return None
        if binder is None and (kind, value) == (BINDER_TYPE_HANDLE, 0) and Dialect.context_object:
            return Dialect.context_object()  # libbinder leaves handle 0 out of the offsets.
        if binder is None or isinstance(binder, Descriptor):
            raise BadParcelableException(f"no binder was written at position {offset}")
        if stability not in STABILITIES:
            raise BadParcelableException(f"the binder at {offset} has the stability {stability}")
        if binder._binder_refusal:
            raise BinderProxyMapSizeException(binder._binder_refusal)
        if stability != binder._binder_stability and binder._binder_flatten()[0]:
            binder._binder_stability = stability
        return binder

    def write_descriptor(self, parcel: Parcel, descriptor: Descriptor) -> None:
        """The Parcel becomes the owner, which the cookie of 1 says."""
        offset = parcel.position
        parcel.pack(FLAT_BINDER_OBJECT, BINDER_TYPE_FD, 0, descriptor.fileno(), 1)
        parcel.objects[offset] = descriptor

    def read_descriptor(self, parcel: Parcel) -> Descriptor:
        """The Parcel stays the owner."""
        offset = parcel.skip(FLAT_BINDER_OBJECT.size, "a file descriptor")
        descriptor = parcel.objects.get(offset)
        if not isinstance(descriptor, Descriptor):
            raise BadParcelableException(f"no file descriptor was written at position {offset}")
        return descriptor


KERNEL = Dialect()
