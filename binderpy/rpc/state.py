"""One side's rules for a session, free of I/O: addresses, reference counts and oneway order.

Each side counts how often it has sent and received an address, in a parcel or as the target of
a call. DEC_STRONG hands received counts back. libbinder's counterpart is RpcState.
"""

from collections.abc import Callable
from typing import Any

from binderpy.rpc.frames import ProtocolError, Transact, encode_dec_strong

MAX_ADDRESSES = 100_000
MAX_HELD_CALLS = 10_000  # Oneway calls that came ahead of their turn.
MAX_HELD_BYTES = 8 * 1024 * 1024
MAX_HELD_DESCRIPTORS = 256
_REMEMBERED_ASYNC_NUMBERS = 1024

_CLIENT_OPTIONS, _SERVER_OPTIONS = 1, 3
_LOW_WORD = 0xFFFFFFFF  # Of an address: its options. The high word is its id.


def describe(address: int) -> str:
    owner = {_CLIENT_OPTIONS: "client", _SERVER_OPTIONS: "server"}.get(address & _LOW_WORD)
    return f"{owner}#{address >> 32}" if owner else f"{address:#018x}"


class Node:
    """One address: an object of this side, or of the peer."""

    __slots__ = ("address", "async_number", "binder", "held", "pinned", "proxy", "received", "sent")

    def __init__(self, address: int, binder: Any = None) -> None:
        self.address = address
        self.binder = binder  # Our own object, for as long as the peer may name it.
        self.proxy: Callable[[], Any] | None = None  # A weak reference, for an object of theirs.
        self.sent = self.received = 0
        # A message that names their object may still be on its way, on another connection than
        # our DEC_STRONG would take.
        self.pinned = False
        self.async_number = 0  # Of the next oneway call to send, or to run.
        self.held: dict[int, Transact] = {}


class RpcState:
    """Not thread-safe: its callers hold the pool's lock."""

    def __init__(self, is_server: bool) -> None:
        self._own_options = _SERVER_OPTIONS if is_server else _CLIENT_OPTIONS
        self._peer_options = _CLIENT_OPTIONS if is_server else _SERVER_OPTIONS
        self.nodes: dict[int, Node] = {}
        self.due: dict[int, Node] = {}  # Nodes whose received counts are to be handed back.
        self.lingering: set[Node] = set()  # Nodes that are still pinned, but have no proxy.
        self.has_released = False
        self.oneway_running = self.oneway_finished = 0
        self._by_identity: dict[int, Node] = {}
        self._next_id = 0
        self._held_calls = self._held_bytes = self._held_descriptors = 0
        self._async_numbers: dict[int, int] = {}

    def is_own(self, address: int) -> bool:
        return address & _LOW_WORD == self._own_options

    def is_finished(self) -> bool:
        """Whether the last reference either way has been given up, which ends a session."""
        return self.has_released and not any(
            node.binder is not None or node.proxy or node.pinned for node in self.nodes.values()
        )

    def has_room_for(self, count: int) -> bool:
        return len(self.nodes) + count <= MAX_ADDRESSES

    def send_own(self, binder: Any) -> int:
        """Count one of our objects leaving in a parcel, and give its address."""
        node = self._by_identity.get(id(binder))
        if node is None:
            while (address := self._next_id << 32 | self._own_options) in self.nodes:
                self._next_id = (self._next_id + 1) & _LOW_WORD
            self._next_id = (self._next_id + 1) & _LOW_WORD
            node = self.nodes[address] = self._by_identity[id(binder)] = Node(address, binder)
        node.sent += 1
        return node.address

    def send_theirs(self, node: Node) -> int:
        """Count one of the peer's objects leaving in a parcel, and give its address."""
        node.sent += 1
        node.pinned = True
        return node.address

    def send_call(self, node: Node, oneway: bool) -> int:
        """Count the target of a call, and give the call's async number."""
        node.sent += 1
        if not oneway:
            return 0
        node.pinned = True
        node.async_number += 1
        return node.async_number - 1

    def receive_own(self, address: int) -> Node:
        """Count one of our objects arriving, in a parcel or as a target."""
        node = self.nodes.get(address)
        if node is None or node.binder is None:
            raise ProtocolError(f"unknown address {describe(address)}")
        node.received += 1
        return node

    def receive_late(self, node: Node) -> None:
        """Count the target of a call that has begun. The peer may have let it go meanwhile."""
        node.received += 1
        if node.binder is None:
            self.hand_back(node)

    def receive_theirs(self, address: int) -> Node:
        """Count one of the peer's objects arriving. The caller must give the node a proxy."""
        node = self.nodes.get(address)
        if node is None:
            if address & _LOW_WORD != self._peer_options:
                raise ProtocolError(f"unknown kind of address {describe(address)}")
            if not self.has_room_for(1):
                raise ProtocolError(f"more than {MAX_ADDRESSES} binders in one session")
            node = self.nodes[address] = Node(address)
            node.async_number = self._async_numbers.pop(address, 0)
        node.received += 1
        self.lingering.discard(node)
        self.due.pop(address, None)
        return node

    def hand_back(self, node: Node) -> None:
        """Make the node's received counts due, so that `take_due` sends them."""
        self.due[node.address] = node

    def drop_proxy(self, node: Node) -> None:
        node.proxy = None
        if node.pinned:
            self.lingering.add(node)
        else:
            self.lingering.discard(node)
            self.hand_back(node)
            self.has_released = True

    def take_due(self) -> bytes:
        """The DEC_STRONG frames that the peer is owed. They must now be sent."""
        frames = []
        for node in self.due.values():
            frames.append(self.take_received(node))
            if not node.sent:
                self._forget(node)
        self.due.clear()
        return b"".join(frames)

    def take_received(self, node: Node) -> bytes:
        """The DEC_STRONG that hands back a node's received counts. Empty if there are none."""
        amount, node.received = node.received, 0
        return encode_dec_strong(node.address, amount) if amount else b""

    def dec_strong(self, address: int, amount: int) -> Any:
        """Take counts back. Gives the object that this frees, to be dropped outside the lock."""
        node = self.nodes.get(address)
        if node is None or amount > node.sent:
            raise ProtocolError(
                f"a DEC_STRONG of {amount} for {describe(address)}, "
                f"which has {node.sent if node else 0} outstanding"
            )
        node.sent -= amount
        if node.sent:
            return None
        node.pinned = False
        if node.proxy:
            return None
        self.drop_proxy(node)
        freed, node.binder = node.binder, None
        self._by_identity.pop(id(freed), None)
        return freed

    def _forget(self, node: Node) -> None:
        was_known = self.nodes.pop(node.address, None)
        if was_known and node.async_number and not self.is_own(node.address):
            # If the owner is sending the address again just now, it goes on counting from here.
            self._async_numbers[node.address] = node.async_number
            if len(self._async_numbers) > _REMEMBERED_ASYNC_NUMBERS:
                del self._async_numbers[next(iter(self._async_numbers))]

    def begin_oneway(self, node: Node, call: Transact) -> bool:
        """Note a oneway call. Returns False if it must wait, until `end_oneway` returns it."""
        number = call.async_number
        if number < node.async_number and not node.held:
            # libbinder counts from 0 again if it dropped its proxy while we were resending it.
            node.async_number = 0
        if number < node.async_number or number in node.held:
            raise ProtocolError(f"oneway call {number} to {describe(node.address)} came twice")
        node.held[number] = call  # The running call stays here too, until it ends.
        self._count_held(call, 1)
        if number != node.async_number:
            return False
        self.oneway_running += 1
        return True

    def end_oneway(self, node: Node) -> Transact | None:
        """Finish a oneway call. Returns the next call, if it has come, for this thread to run."""
        self._count_held(node.held.pop(node.async_number), -1)
        node.async_number += 1
        self.oneway_finished += 1
        following = node.held.get(node.async_number)
        if following is None:
            self.oneway_running -= 1
            if not node.held:
                self.hand_back(node)
        return following

    def holds_too_much(self) -> bool:
        return (
            self._held_calls >= MAX_HELD_CALLS
            or self._held_bytes >= MAX_HELD_BYTES
            or self._held_descriptors >= MAX_HELD_DESCRIPTORS
        )

    def _count_held(self, call: Transact, sign: int) -> None:
        self._held_calls += sign
        self._held_bytes += sign * len(call.parcel)
        self._held_descriptors += sign * len(call.descriptors)

    def clear(self) -> list[Any]:
        """Forget everything. Gives what was kept alive, to be dropped outside the lock."""
        freed = []
        for node in self.nodes.values():
            freed.append((node.binder, node.held))
            node.binder, node.held = None, {}
        for table in (self.nodes, self.due, self.lingering, self._by_identity):
            table.clear()
        return freed
