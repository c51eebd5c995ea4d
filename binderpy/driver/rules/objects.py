"""Nodes, handles and death links, and the translation of the objects in a Parcel.

References are counted by message. The driver counts how often it gave a process a handle, and the
process gives back the number that it saw; likewise for an owner and its node. A release that
crosses a new message therefore leaves a count over, and frees nothing too early.
"""

from __future__ import annotations

import heapq
import itertools
from typing import TYPE_CHECKING, Any

from binderpy.base.records import ring
from binderpy.driver.rules.records import (
    DeathNotice,
    Node,
    Payload,
    Process,
    ProtocolViolation,
    Ref,
    Refusal,
    ReleaseNotice,
)
from binderpy.wire.parcel.dialect import (
    BINDER_TYPE_BINDER,
    BINDER_TYPE_FD,
    BINDER_TYPE_HANDLE,
    FLAT_BINDER_OBJECT,
)
from binderpy.wire.status import ALREADY_EXISTS, FAILED_TRANSACTION

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.driver.rules.effects import Recorder

MAX_OBJECTS = 100_000  # For one process: its nodes, its handles, and its death links, each.


class Objects:
    def __init__(
        self, recorder: Recorder, notify: Callable[[DeathNotice | ReleaseNotice], None]
    ) -> None:
        self.manager: Node | None = None  # What handle 0 means.
        self._recorder = recorder
        self._notify = notify
        self._numbers = itertools.count(1)

    def set_manager(self, process: Process, address: int) -> None:
        if self.manager is not None:
            raise Refusal(ALREADY_EXISTS, f"{self.manager.owner.label} is the context manager")
        self.manager = self._node_of(process, address)
        self.manager.pins += 1

    def node_at(self, process: Process, handle: int) -> Node | None:
        if handle == 0:
            return self.manager
        ref = process.refs.get(handle)
        return ref.node if ref else None

    # A Parcel on its way

    def take(self, sender: Process, payload: Payload) -> str:
        """Find and pin the node of each binder. Returns what is wrong with the Parcel, if anything.

        It continues after a bad object, because the sender has counted all its binders as sent.
        """
        nodes, defect, descriptors, free_from = [], "", 0, 0
        data = memoryview(payload.data)
        for offset in payload.offsets:
            if offset % 4 or not free_from <= offset <= payload.size - FLAT_BINDER_OBJECT.size:
                defect = f"it lists an object at {offset}, where none can be"
                continue
            free_from = offset + FLAT_BINDER_OBJECT.size
            kind, _, value, _ = FLAT_BINDER_OBJECT.unpack_from(data, offset)
            if kind == BINDER_TYPE_FD:
                descriptors += 1
            elif kind == BINDER_TYPE_BINDER:
                nodes.append((offset, self._node_of(sender, value)))
            elif kind == BINDER_TYPE_HANDLE and (node := self.node_at(sender, value)):
                nodes.append((offset, node))
            else:
                defect = f"the object at {offset} is no binder that {sender.label} holds"
        for _, node in nodes:
            node.pins += 1
        payload.nodes = nodes
        if descriptors != len(payload.fds):
            return "a file descriptor in it is closed, or the driver has no room for more"
        if nodes and len(sender.nodes) > MAX_OBJECTS:
            return f"{sender.label} has handed out over {MAX_OBJECTS} live binders"
        return defect

    def check_room(self, receiver: Process, payload: Payload) -> None:
        new = {n for _, n in payload.nodes if n.owner is not receiver and receiver not in n.refs}
        if new and len(receiver.refs) + len(new) > MAX_OBJECTS:
            raise Refusal(FAILED_TRANSACTION, f"{receiver.label} holds {MAX_OBJECTS} proxies")

    def give(self, receiver: Process, payload: Payload, event: int, part: str) -> Any:
        """Return the Parcel's bytes, with each binder as the receiver's own object or handle."""
        data, handles = bytearray(payload.data), []
        for offset, node in payload.nodes:
            flags = FLAT_BINDER_OBJECT.unpack_from(data, offset)[1]
            handle = None if node.owner is receiver else self._handle_for(receiver, node)
            if handle is None:
                flat = (BINDER_TYPE_BINDER, flags, node.address, node.address)
            else:
                flat = (BINDER_TYPE_HANDLE, flags, handle, 0)
            FLAT_BINDER_OBJECT.pack_into(data, offset, *flat)
            handles.append(handle)
        if self._recorder.capturing:
            translated = [
                {"offset": offset, "node": node.number, "owner": node.owner.pid, "handle": handle}
                for (offset, node), handle in zip(payload.nodes, handles, strict=True)
            ]
            self._recorder.translation(event, part, translated)
        return data

    def unpin(self, node: Node, cause: int) -> None:
        node.pins -= 1
        if not node.refs:
            self._release_if_unused(node, cause)

    # What a holder does with a handle

    def release(self, process: Process, handle: int, count: int, cookie: int) -> None:
        if node := process.links.pop(cookie, None):
            del node.links[process, cookie]
        ref = process.refs.get(handle)
        if ref is None or count <= 0:
            return
        ref.sent -= count
        if ref.sent <= 0:
            del process.refs[handle], ref.node.refs[process]
            heapq.heappush(process.free_handles, handle)
            self._release_if_unused(ref.node, 0)

    def link(self, process: Process, handle: int, cookie: int) -> None:
        if cookie in process.links or len(process.links) + len(process.todo) > 2 * MAX_OBJECTS:
            raise ProtocolViolation("it linked twice with one cookie, or far too often")
        node = self.node_at(process, handle)
        if node is not None and not (node.owner.death or node.declared_dead):
            process.links[cookie] = node
            node.links[process, cookie] = None
        elif node is not None:
            self._send_obituary(process, cookie, node)
        elif handle == 0:
            self._notify(DeathNotice(process, 0, cookie, 0, "servicemanager", "servicemanager"))

    def forget(self, process: Process) -> None:
        """Drop what a dead process held, and tell those who linked to its objects."""
        if self.manager is not None and self.manager.owner is process:
            self.manager.pins -= 1
            self.manager = None
        for cookie, node in process.links.items():
            del node.links[process, cookie]
        for ref in process.refs.values():
            del ref.node.refs[process]
            self._release_if_unused(ref.node, process.death)
        for node in process.nodes.values():
            self._send_obituaries(node)
        for table in (process.links, process.refs, process.nodes, process.free_handles):
            table.clear()

    def declare_dead(self, owner: Process, address: int, who: str) -> None:
        """Make one object dead while its process lives. Only the RPC bridge needs this."""
        if node := owner.nodes.get(address):
            node.declared_dead = who
            self._send_obituaries(node)

    def _send_obituaries(self, node: Node) -> None:
        for holder, cookie in node.links:
            del holder.links[cookie]
            self._send_obituary(holder, cookie, node)
        node.links.clear()

    def _send_obituary(self, holder: Process, cookie: int, node: Node) -> None:
        dead, who = node.owner, node.declared_dead or node.owner.label
        self._notify(DeathNotice(holder, dead.death, cookie, dead.pid, dead.name, who))

    def _node_of(self, owner: Process, address: int) -> Node:
        node = owner.nodes.get(address)
        if node is None:
            node = owner.nodes[address] = Node(next(self._numbers), owner, address)
        node.received += 1
        return node

    def _handle_for(self, process: Process, node: Node) -> int:
        if node is self.manager:
            return 0
        ref = node.refs.get(process)
        if ref is None:
            free = process.free_handles
            handle = heapq.heappop(free) if free else len(process.refs) + 1
            ref = node.refs[process] = process.refs[handle] = Ref(handle, node)
        ref.sent += 1
        return ref.handle

    def _release_if_unused(self, node: Node, cause: int) -> None:
        owner = node.owner
        if node.refs or node.pins or owner.death:
            return
        del owner.nodes[node.address]
        for holder, cookie in node.links:  # Only a client that released without unlinking.
            del holder.links[cookie]
        self._notify(ReleaseNotice(node, cause))
        self._recorder.event(
            ring.RELEASED, self._recorder.new_id(), cause, owner.pid, node=node.number
        )
