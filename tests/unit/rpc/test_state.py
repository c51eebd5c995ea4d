import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from binderpy.rpc import state as rules
from binderpy.rpc.frames import DecStrong, FrameReader, ProtocolError, Transact
from binderpy.rpc.state import RpcState


def handed_back(state):
    reader = FrameReader(1)
    reader.feed(state.take_due())
    return list(iter(reader.next_frame, None))


def oneway(address, number, parcel=b""):
    return Transact(address, 1, 1, number, parcel, {})


def hold(state, address):
    node = state.receive_theirs(address)
    node.proxy = object  # Stands for a live weak reference.
    return node


def test_an_object_keeps_its_address_until_it_is_fully_released():
    server, thing = RpcState(is_server=True), object()
    assert server.send_own(thing) == server.send_own(thing) == 3
    assert server.dec_strong(3, 1) is None
    assert server.dec_strong(3, 1) is thing
    assert server.is_finished()
    assert server.send_own(thing) == 1 << 32 | 3
    assert RpcState(is_server=False).send_own(thing) == 1


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda server: server.dec_strong(3, 2), "DEC_STRONG of 2 for server#0, which has 1"),
        (lambda server: server.dec_strong(1, 1), "client#0, which has 0"),
        (lambda server: server.receive_own(9 << 32 | 3), "unknown address server#9"),
        (lambda server: server.receive_own(hold(server, 1).address), "unknown address client#0"),
        (lambda server: server.receive_theirs(5), "unknown kind of address"),
    ],
)
def test_wrong_addresses_and_counts_are_protocol_errors(act, cause):
    server = RpcState(is_server=True)
    server.send_own(object())
    with pytest.raises(ProtocolError, match=cause):
        act(server)


def test_a_peer_cannot_name_objects_without_end(monkeypatch):
    monkeypatch.setattr(rules, "MAX_ADDRESSES", 3)
    server = RpcState(is_server=True)
    for number in range(3):
        hold(server, number << 32 | 1)
    with pytest.raises(ProtocolError, match="more than 3 binders"):
        hold(server, 3 << 32 | 1)


def test_a_dropped_proxy_is_not_released_ahead_of_its_oneway_call():
    client = RpcState(is_server=False)
    node = hold(client, 3)
    client.send_call(node, oneway=True)
    client.drop_proxy(node)
    assert handed_back(client) == []
    assert not client.is_finished()
    client.dec_strong(3, 1)
    assert handed_back(client) == [DecStrong(3, 1)]
    assert client.is_finished()


def test_oneway_numbers_start_again_if_the_sender_forgot_them():
    server = RpcState(is_server=True)
    node = server.receive_own(server.send_own(object()))
    for number in (0, 1, 0):
        assert server.begin_oneway(node, oneway(3, number))
        assert server.end_oneway(node) is None


def test_a_repeated_oneway_number_is_refused():
    server = RpcState(is_server=True)
    node = server.receive_own(server.send_own(object()))
    server.begin_oneway(node, oneway(3, 0))
    with pytest.raises(ProtocolError, match="came twice"):
        server.begin_oneway(node, oneway(3, 0))


@pytest.mark.parametrize(("size", "count"), [(0, 10_000), (65536, 128)])
def test_held_oneway_calls_are_limited_in_number_and_in_bytes(size, count):
    server, parcel = RpcState(is_server=True), bytes(size)
    node = server.receive_own(server.send_own(object()))
    for number in range(1, count + 1):
        assert not server.holds_too_much()
        server.begin_oneway(node, oneway(3, number, parcel))
    assert server.holds_too_much()


@given(st.permutations(range(8)))
def test_oneway_calls_run_in_order_however_they_arrive(arrival):
    server, ran = RpcState(is_server=True), []
    address = server.send_own(object())
    for number in arrival:
        node, call = server.receive_own(address), oneway(address, number)
        if server.begin_oneway(node, call):
            while call:
                ran.append(call.async_number)
                call = server.end_oneway(node)
    assert ran == list(range(8))
    assert handed_back(server) == [DecStrong(address, 8)]
    assert server.oneway_running == 0


class Side:
    """One end of a session whose messages overtake each other freely."""

    def __init__(self, is_server, generator):
        self.state, self.random = RpcState(is_server), generator
        self.things, self.inbox, self.proxies = [object(), object()], [], {}
        self.sent_calls = self.ran_calls = 0

    def act(self, peer):
        node = self.proxies and self.random.choice(list(self.proxies.values()))
        match self.random.randrange(5):
            case 0:
                peer.inbox.append(self.state.send_own(self.random.choice(self.things)))
            case 1 if node:
                peer.inbox.append(self.state.send_theirs(node))
            case 2 if node:
                peer.inbox.append(oneway(node.address, self.state.send_call(node, oneway=True)))
                self.sent_calls += 1
            case 3 if node:
                self.state.drop_proxy(self.proxies.pop(node.address))
            case 4:
                peer.inbox += handed_back(self.state)

    def receive(self):
        message = self.inbox.pop(self.random.randrange(len(self.inbox)))
        if isinstance(message, DecStrong):
            self.state.dec_strong(*message)
        elif isinstance(message, Transact):
            node = self.state.receive_own(message.address)
            if self.state.begin_oneway(node, message):
                while message:
                    self.ran_calls += 1
                    message = self.state.end_oneway(node)
        elif self.state.is_own(message):
            self.state.hand_back(self.state.receive_own(message))
        else:
            self.proxies[message] = hold(self.state, message)


@pytest.mark.parametrize("seed", range(3))
def test_two_sides_free_everything_and_nothing_early(seed):
    generator = random.Random(seed)
    for _ in range(100):
        sides = [Side(True, generator), Side(False, generator)]
        for _ in range(120):
            one, other = generator.sample(sides, 2)
            one.receive() if one.inbox and generator.random() < 0.4 else one.act(other)
        while any(side.inbox or side.proxies or side.state.due for side in sides):
            for one, other in (sides, sides[::-1]):
                while one.inbox:
                    one.receive()
                while one.proxies:
                    one.state.drop_proxy(one.proxies.popitem()[1])
                other.inbox += handed_back(one.state)
        for one, other in (sides, sides[::-1]):
            assert one.state.nodes == {}
            assert one.sent_calls == other.ran_calls
