"""Takes a Parcel out of the program's memory, and puts one into its mapping, with their objects."""

import errno
import struct
from collections.abc import Sequence
from typing import Any

from binderpy.driver.rules.buffer import Block, cost_of
from binderpy.native import abi
from binderpy.native.rules import references
from binderpy.native.rules.records import Buffer, Node, Process, Ref, Thread
from binderpy.wire import envelope
from binderpy.wire.parcel.dialect import (
    BINDER_TYPE_BINDER,
    BINDER_TYPE_FD,
    BINDER_TYPE_HANDLE,
    FLAT_BINDER_OBJECT,
)

# The driver knows only strong objects. It passes their flags on, so a weak one is marked there.
_WEAK = 1 << 31
_STRONG_TYPE = {
    abi.BINDER_TYPE_WEAK_BINDER: BINDER_TYPE_BINDER,
    abi.BINDER_TYPE_WEAK_HANDLE: BINDER_TYPE_HANDLE,
}
_WEAK_TYPE = {strong: weak for weak, strong in _STRONG_TYPE.items()}
_LOW_HALF = 0xFFFFFFFF  # A handle or a descriptor shares its place with a pointer.


class Refused(Exception):
    """The kernel would refuse this transaction, with BR_FAILED_REPLY and this errno."""

    def __init__(self, error: int, why: str) -> None:
        super().__init__(why)
        self.error = error


class Sent:
    """A Parcel on its way to the driver. `refs` must be held until the driver has it."""

    __slots__ = ("data", "fds", "offsets", "refs")

    def __init__(self, data: Any, offsets: Sequence[int]) -> None:
        self.data, self.offsets = data, offsets
        self.refs: list[Ref] = []
        self.fds: list[int] = []


def take(
    process: Process, thread: Thread, size: int, offsets_size: int, data_at: int, offsets_at: int
) -> Sent:
    """Copy a Parcel from the program and check it. If this raises, nothing has been counted."""
    if size + offsets_size > envelope.BUFFER_SIZE:
        # The driver refuses it and says why. Of such a Parcel, an envelope takes only the length.
        return Sent(range(min(size + offsets_size, _LOW_HALF)), ())
    data = process.program.read(data_at, size) if size else b""
    if not offsets_size and len(data) == size:
        return Sent(data, ())
    table = process.program.read(offsets_at, offsets_size) if offsets_size else b""
    if len(data) < size or len(table) < offsets_size:
        raise Refused(errno.EFAULT, "its data or its offsets are at an address that cannot be read")
    if offsets_size % 8:
        raise Refused(errno.EINVAL, f"its offsets take {offsets_size} bytes")
    parcel = Sent(bytearray(data), struct.unpack(f"<{offsets_size // 8}Q", table))
    try:
        nodes = _take_objects(process, parcel)
    except Refused:
        process.driver.close_descriptors(parcel.fds)
        raise
    for node, is_strong in nodes:
        references.export(process, thread, node, is_strong)
    parcel.data = bytes(parcel.data)
    return parcel


def _take_objects(process: Process, parcel: Sent) -> list[tuple[Node, bool]]:
    """Returns the program's own objects in the Parcel, and whether each is sent as a strong one."""
    nodes: list[tuple[Node, bool]] = []
    new_nodes: dict[int, Node] = {}
    free_from = 0
    for offset in parcel.offsets:
        if offset % 4 or not free_from <= offset <= len(parcel.data) - FLAT_BINDER_OBJECT.size:
            raise Refused(errno.EINVAL, f"it lists an object at {offset}, where none can be")
        free_from = offset + FLAT_BINDER_OBJECT.size
        written, flags, value, cookie = FLAT_BINDER_OBJECT.unpack_from(parcel.data, offset)
        kind, is_strong = _STRONG_TYPE.get(written, written), written not in _STRONG_TYPE
        if kind == BINDER_TYPE_BINDER:
            node = process.nodes.get(value)
            node = node or new_nodes.setdefault(value, Node(value, cookie, flags))
            if node.cookie != cookie:
                raise Refused(errno.EINVAL, f"the binder {value:#x} had another cookie before")
            nodes.append((node, is_strong))
        elif kind == BINDER_TYPE_HANDLE:
            value &= _LOW_HALF
            parcel.refs += held_refs(process, value, is_strong)
        elif kind == BINDER_TYPE_FD:
            parcel.fds.append(_copy_descriptor(process, value & _LOW_HALF, len(parcel.fds)))
        elif kind in (abi.BINDER_TYPE_PTR, abi.BINDER_TYPE_FDA):
            raise Refused(errno.EINVAL, "it has the buffers of HIDL, which is not supported")
        else:
            raise Refused(errno.EINVAL, f"the object at {offset} has the unknown type {kind:#x}")
        flags = flags & ~_WEAK if is_strong else flags | _WEAK
        FLAT_BINDER_OBJECT.pack_into(parcel.data, offset, kind, flags, value, 0)
    return nodes


def held_refs(process: Process, handle: int, must_be_strong: bool) -> list[Ref]:
    """The reference that lets the program use a handle. Handle 0 needs none."""
    if handle == 0:
        return []
    ref = process.refs.get(handle)
    if ref is None or (must_be_strong and not ref.strong):
        raise Refused(errno.EINVAL, f"it has no strong reference to the handle {handle}")
    return [ref]


def _copy_descriptor(process: Process, number: int, copied: int) -> int:
    if copied >= envelope.MAX_DESCRIPTORS:
        raise Refused(errno.EMFILE, f"it has over {envelope.MAX_DESCRIPTORS} file descriptors")
    if (fd := process.program.copy_descriptor(number)) is None:
        raise Refused(errno.EBADF, f"its file descriptor {number} cannot be sent")
    return fd


def place(
    process: Process,
    data: bytes,
    offsets: Sequence[int],
    fds: Sequence[int],
    *,
    oneway: bool = False,
    extra: bytes = b"",
) -> Buffer:
    """Put a Parcel from the driver into the mapping, with `extra` after its offsets.

    If there is no room, the buffer's block has no start. It must be freed all the same.
    """
    size, objects = len(data), len(offsets)
    block = Block(cost_of(size, objects + (len(extra) + 7) // 8), oneway, "", "")
    buffer = Buffer(block, size, objects)
    if offsets or extra:
        data = _give_objects(process, buffer, data, offsets, fds)
        data += bytes(-size % 8) + struct.pack(f"<{objects}Q", *offsets) + extra
        if any(fd < 0 for _, fd in buffer.fds):  # We had no room for its descriptors.
            return buffer
    if process.space.allocate(block):
        process.mapping[block.start : block.start + len(data)] = data
        process.buffers[block.start] = buffer
    return buffer


def _give_objects(
    process: Process, buffer: Buffer, data: bytes, offsets: Sequence[int], fds: Sequence[int]
) -> bytes:
    contents, unused_fds = bytearray(data), iter(fds)
    for offset in offsets:
        kind, flags, value, cookie = FLAT_BINDER_OBJECT.unpack_from(data, offset)
        is_strong = not flags & _WEAK
        if kind == BINDER_TYPE_FD:
            buffer.fds.append((offset, next(unused_fds, -1)))  # -1: we had no room for it.
        elif kind == BINDER_TYPE_HANDLE:
            ref = process.refs.get(value) or process.refs.setdefault(value, Ref(value))
            ref.times_received += 1
            ref.strong += is_strong
            ref.weak += not is_strong
            buffer.refs.append((ref, is_strong))
        else:
            node = process.nodes[value]
            node.buffers += 1
            buffer.nodes.append(node)
            cookie = node.cookie
        kind = kind if is_strong else _WEAK_TYPE.get(kind, kind)
        FLAT_BINDER_OBJECT.pack_into(contents, offset, kind, flags & ~_WEAK, value, cookie)
    return bytes(contents)


def add_descriptors(process: Process, buffer: Buffer) -> bool:
    """Give the reading thread the buffer's descriptors. False if its process has no room."""
    while buffer.fds:
        offset, fd = buffer.fds[0]
        if (number := process.program.add_descriptor(fd)) is None:
            return False
        abi.U64.pack_into(process.mapping, buffer.block.start + offset + 8, number)
        process.driver.close_descriptors([fd])
        del buffer.fds[0]
    return True


def free_at(process: Process, thread: Thread, address: int) -> None:
    """BC_FREE_BUFFER."""
    buffer = process.buffers.get(address - process.address)
    if buffer is None or not buffer.is_read:
        process.program.warn(f"it freed {address:#x}, which is no buffer that it holds")
    else:
        free(process, thread, buffer)


def free(process: Process, thread: Thread | None, buffer: Buffer) -> None:
    if process.buffers.pop(buffer.block.start, None):
        process.space.free(buffer.block)
    if buffer.fds:
        process.driver.close_descriptors([fd for _, fd in buffer.fds if fd >= 0])
    for ref, is_strong in buffer.refs:
        # The program may have released the buffer's own count too.
        ref.strong = max(ref.strong - is_strong, 0)
        ref.weak = max(ref.weak - (not is_strong), 0)
        references.release_ref_if_unused(process, thread, ref)
    for node in buffer.nodes:
        node.buffers -= 1
        if not node.times_sent:
            references.release_node_if_unused(process, node)
    if buffer.reply_id:
        message = envelope.bc_free_buffer(buffer.reply_id)
        process.driver.send(process.connection_for(thread), message)
    if buffer.connection:
        process.end_work(buffer.connection, envelope.bc_done(None))
