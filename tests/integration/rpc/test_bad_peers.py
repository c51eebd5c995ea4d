"""Whatever a peer sends costs that peer its own connections, and nobody else anything."""

import random
import socket
import struct
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from queue import SimpleQueue

import pytest
from support.echo_service import PATIENCE, IEcho

from binderpy import Parcel, rpc
from binderpy.base.records import log
from binderpy.rpc import acceptor, client, connection, dispatcher, frames, state
from binderpy.rpc.frames import Hello, encode_dec_strong, encode_transact

ROOT = 3
OPENING = Hello(1).encode() + encode_transact(0, frames.GET_ROOT, 0, 0, b"")


@pytest.fixture
def logged(monkeypatch):
    lines = SimpleQueue()
    monkeypatch.setattr(log, "write", lambda _, __, text, *rest: lines.put(text))
    return lambda: lines.get(timeout=PATIENCE)


SILENCES = {
    "no header within": (acceptor, "STALL_SECONDS"),
    "sent no header": (acceptor, "STALL_SECONDS"),
    "in the handshake": (connection, "STALL_SECONDS"),
    "middle of a frame": (connection, "STALL_SECONDS"),
    "never came": (dispatcher, "ONEWAY_GAP_SECONDS"),
    "did not answer": (client, "STALL_SECONDS"),
}


@pytest.fixture
def impatient(monkeypatch):
    def from_now_on(cause):
        """Only the wait that must run out is cut short: on a busy machine any other could too."""
        if cause in SILENCES:
            monkeypatch.setattr(*SILENCES[cause], 0.05)
        monkeypatch.setattr(state, "MAX_HELD_CALLS", 5)

    return from_now_on


def dial(server, first=b""):
    link = socket.socket(socket.AF_UNIX)
    link.settimeout(PATIENCE)
    link.connect(server.address)
    with suppress(BrokenPipeError):
        link.sendall(first)
    return link


def read_to_the_end(link):
    with suppress(ConnectionResetError):
        while link.recv(65536):
            pass


def call(method, *words, flags=0, number=0):
    parcel = Parcel()
    parcel.write_string(IEcho.DESCRIPTOR)
    for word in words:
        parcel.write_int(word)
    code = getattr(IEcho.Stub, f"TRANSACTION_{method}")
    return encode_transact(ROOT, code, flags, number, parcel.marshall())


BAD_INPUT = {
    "no header within": b"",
    "sent no header": b"\1\0\0",
    "not RPC Binder": b"GET / HTTP/1.1\r\n\r\n",
    "in the handshake": Hello(1).encode()[:16],
    "opens with": Hello(1).encode()[:16] + b"garbage!",
    "id is unknown": Hello(1, session_id=bytes(32)).encode(),
    "middle of a frame": OPENING + call("echo", -1)[:-1],
    "over the limit": OPENING + struct.pack("<II8x", 0, 2**32 - 1),
    "unknown command 9": OPENING + struct.pack("<II8x", 9, 0),
    "REPLY to no call": OPENING + frames.encode_reply(1, 0, b""),
    "unknown address server#7": OPENING + encode_transact(7 << 32 | 3, 1, 0, 0, b""),
    "unknown address server#8": OPENING + call("echoBinder", 1, 3, 8, 12),
    "unknown kind of address": OPENING + call("echoBinder", 1, 5, 0, 12),
    "DEC_STRONG of 2 for server#0": OPENING + encode_dec_strong(ROOT, 2),
    "but 0 arrived": OPENING + encode_transact(ROOT, 1, 0, 0, bytes(8), [0]),
    "came twice": OPENING + call("post", 1, flags=1, number=3) * 2,
    "never came": OPENING + b"".join(call("post", 1, flags=1, number=n) for n in range(1, 7)),
}


@pytest.mark.parametrize("cause", BAD_INPUT)
def test_bad_input_ends_its_senders_session_with_the_cause(serve, logged, impatient, cause):
    server = serve()
    bystander = server.client()
    impatient(cause)
    with dial(server, BAD_INPUT[cause]) as link:
        read_to_the_end(link)
    assert cause in logged()
    assert bystander.echo("unharmed") == "unharmed"


def test_a_newer_client_is_offered_the_latest_version(serve):
    with dial(serve(), Hello(7).encode()) as link:
        assert link.recv(8) == struct.pack("<I4x", 1)


@pytest.mark.parametrize(("incoming", "count"), [(False, 4), (True, 33)])
def test_a_session_cannot_grow_without_end(serve, logged, incoming, count):
    server = serve()
    with ExitStack() as links:
        ask_id = encode_transact(0, frames.GET_SESSION_ID, 0, 0, b"")
        first = links.enter_context(dial(server, Hello(1).encode() + ask_id))
        with first.makefile("rb") as answers:
            hello = Hello(1, incoming, session_id=answers.read(80)[-32:]).encode()
        for _ in range(count):
            links.enter_context(dial(server, hello))
        read_to_the_end(first)
    assert "more " in logged()


@pytest.mark.parametrize(
    ("first", "count", "cause"),
    [(b"", 100, "unfinished handshakes"), (Hello(1).encode(), 35, "has its 20")],
)
def test_a_flood_of_connections_keeps_nobody_out(serve, logged, first, count, cause):
    server = serve(max_connections=20)
    earlier = server.client()
    with ExitStack() as links:
        flood = [links.enter_context(dial(server, first)) for _ in range(count)]
        read_to_the_end(flood[0])
        assert cause in logged()
        assert earlier.echo("a") == server.client().echo("a") == "a"


def test_a_peer_that_fills_the_server_makes_way_for_another(serve, logged):
    server = serve(("127.0.0.1", 0), max_connections=10)
    with ExitStack() as links:
        for _ in range(11):
            link = links.enter_context(
                socket.create_connection(server.address, PATIENCE, ("127.0.0.2", 0))
            )
            link.sendall(OPENING)
            with suppress(ConnectionResetError), link.makefile("rb") as answers:
                answers.read(8 + 52)  # The version and the root, unless it is refused.
        assert "Refused a connection from 127.0.0.2" in logged()
        assert server.client(max_connections=1).echo("a") == "a"
        assert "Ended the session with the client at 127.0.0.2" in logged()


def test_a_client_that_never_reads_holds_up_only_itself(serve, logged):
    server = serve()
    with dial(server, OPENING + call("blob", 90_000) * 50):
        assert server.client().echo("a") == "a"


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (b"", "in the handshake"),
        (struct.pack("<I4x", 9), "answered version 1 with 9"),
        (b"SSH-2.0-", "answered version"),
        (struct.pack("<I4x", 1), "did not answer"),
        (struct.pack("<I4x", 1) + struct.pack("<II8x", 1, 2**31), "over the limit"),
        (struct.pack("<I4x", 1) + frames.encode_reply(1, 0, b""), "past the end"),
    ],
)
def test_a_bad_server_is_a_connection_error(impatient, no_leaks, logged, answer, cause):
    def play():
        with listener.accept()[0] as link:
            link.sendall(answer)
            read_to_the_end(link)

    impatient(cause)
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as pool:
        pool.submit(play)
        with pytest.raises(ConnectionError, match=cause):
            rpc.connect(listener.getsockname())


def test_fuzzed_sessions_end_in_bounded_time_and_memory(serve, logged):
    server, generator = serve(), random.Random(9)
    bystander = server.client()
    # Damage must not be able to turn a call into one that blocks or allocates by design.
    for method in ("block", "blob", "next_death", "take_posted", "ask_from_thread", "echo_holder"):
        setattr(server.service, method, lambda *_: None)
    pieces = [
        call("echo", 1, 97),
        call("makeChild"),
        call("echoBinder", 1, 1, 0, 12),
        call("echoBinder", 1, 3, 0, 12),
        call("askBack", 1, 1, 0, 12, -1),
        call("watch", 1, 1, 1, 12),
        call("post", 1, flags=1),
        call("post", 1, flags=1, number=1),
        frames.encode_reply(1, 0, struct.pack("<ii", 0, -1)),
        encode_dec_strong(1 << 32 | 3, 1),
    ]
    tracemalloc.start()
    try:
        for _ in range(300):
            data = bytearray(OPENING + b"".join(generator.choices(pieces, k=6)))
            for _ in range(generator.randrange(4)):
                at = generator.randrange(len(data))
                data[at : at + 1] = generator.choice([b"", b"\0", b"\1", b"\2", b"\x7f", b"\xff"])
            with dial(server, data) as link:
                link.shutdown(socket.SHUT_WR)
                read_to_the_end(link)
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()
    assert bystander.echo("unharmed") == "unharmed"
