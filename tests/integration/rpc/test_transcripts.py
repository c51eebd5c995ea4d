"""Recordings of the real libbinder, replayed against our server and against our client.

Every header, call and reply that we send must be libbinder's, byte for byte. Reference counts may
be grouped differently, but must come back no later, and add up to the same.
"""

import json
import os
import select
import socket
import struct
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from support.echo_service import PATIENCE, pipe_holding
from support.recorded_service import load_recorded_service

from binderpy import (
    BadParcelableException,
    IllegalArgumentException,
    NullPointerException,
    Parcel,
    RemoteException,
    ServiceSpecificException,
    rpc,
)

SCENES = ["basic", "errors", "fd", "nested", "oneway", "refcounts", "threads"]
# name, the client's version, the server's, the server's threads
CASES = [
    *((f"v{v}-{scene}", v, v, 3 if scene == "threads" else 1) for v in (0, 1) for scene in SCENES),
    ("negotiate-client0-server1", 0, 1, 2),
    ("negotiate-client1-server0", 1, 0, 2),
]
each_case = pytest.mark.parametrize(("name", "client", "server", "threads"), CASES)


@pytest.fixture(scope="module")
def recorded(shared):
    return load_recorded_service(shared)


class Libbinder:
    """Plays one side of a transcript, and checks what the other side sends."""

    def __init__(self, shared, name, plays, open_connection):
        path = shared / "vectors" / "rpc-transcripts" / f"{name}.jsonl"
        self.lines = [json.loads(line) for line in path.read_text().splitlines()]
        self.plays, self.open_connection = plays, open_connection
        self.reply_size = 20 if "v0" in name or "negotiate" in name else 36
        self.links = {}  # By the transcript's number. Which connection is free may differ.
        self.inbox = {}
        self.counts, self.expected_counts = Counter(), Counter()
        self.session_ids = b"", b""

    def play(self):
        for line in self.lines:
            if line["conn"] not in self.links:
                link = self.links[line["conn"]] = self.open_connection()
                link.settimeout(PATIENCE)
            message = bytes.fromhex(line["hex"]).replace(*self.session_ids)
            if line["dir"] == self.plays:
                self.send(line, message)
            elif line["what"].startswith(("connection", "new session")):
                assert self.links[line["conn"]].recv(len(message), socket.MSG_WAITALL) == message
            elif line["what"].startswith("DEC_STRONG"):
                address, amount = struct.unpack_from("<QI", message, 16)
                self.expected_counts[address] += amount
                while self.counts[address] < self.expected_counts[address]:
                    self.read(line)
            else:
                self.expect(line, message)
            if line["what"] == "connection init":
                self.inbox[self.links[line["conn"]]] = []
        assert not any(self.inbox.values())
        assert self.counts == self.expected_counts

    def send(self, line, message):
        with pipe_holding(b"abc") as pipe:
            socket.send_fds(
                self.links[line["conn"]], [message], [pipe.fileno()] * line.get("fds", 0)
            )

    def read(self, awaited):
        ready = select.select(self.inbox, [], [], PATIENCE)[0]
        assert ready, f"never came: {awaited}; there is {list(self.inbox.values())}"
        header, fds, _, _ = socket.recv_fds(ready[0], 16, 1)
        command, size = struct.unpack("<II8x", header)
        body = ready[0].recv(size, socket.MSG_WAITALL)
        if command == 2:
            address, amount = struct.unpack("<QI4x", body)
            self.counts[address] += amount
        else:
            self.inbox[ready[0]].append((header + body, len(fds)))
        for fd in fds:
            with open(fd, "rb") as pipe:
                assert pipe.read() == b"abc"

    def expect(self, line, message):
        while True:
            for link, arrived in self.inbox.items():
                if arrived and self.agrees(line, message, *arrived[0]):
                    del arrived[0]
                    self.links[line["conn"]] = link
                    return
            self.read(line)

    def agrees(self, line, theirs, ours, descriptors):
        what, step, head = line["what"], line["step"], self.reply_size
        if what.startswith("REPLY to GET_SESSION_ID"):
            self.session_ids = theirs[-32:], ours[-32:]
            return ours[:-32] == theirs[:-32]
        if what.startswith("REPLY") and step.startswith("echo(null)"):
            return ours[head : head + 4] == theirs[head : head + 4]  # The wording is our own.
        if "status=-11" in what:  # C++ returned the status that it got; an exception cannot.
            # libbinder discards the Parcel of a failed call, in which ours has the exception.
            return ours[:4] == theirs[:4] and ours[16:20] == struct.pack("<i", -74)
        return (ours, descriptors) == (theirs, line.get("fds", 0))

    def close(self):
        for link in {*self.inbox, *self.links.values()}:
            link.close()


@each_case
def test_our_server_answers_as_libbinder_did(
    shared, recorded, tmp_path, name, client, server, threads
):
    def dial():
        link = socket.socket(socket.AF_UNIX)
        link.connect(serving.address)
        return link

    service = recorded.Oracle()
    service.sleepers = threading.Barrier(threads)
    with rpc.RpcServer(tmp_path / "s", service, max_threads=threads, version=server) as serving:
        libbinder = Libbinder(shared, name, "c2s", dial)
        try:
            libbinder.play()
        finally:
            libbinder.close()


@each_case
def test_our_client_calls_as_libbinder_did(
    shared, recorded, tmp_path, name, client, server, threads
):
    scene = "negotiate" if "negotiate" in name else name[3:]
    with socket.socket(socket.AF_UNIX) as listener, ThreadPoolExecutor(1) as pool:
        listener.bind(str(tmp_path / "s"))
        listener.listen()
        listener.settimeout(PATIENCE)
        libbinder = Libbinder(shared, name, "s2c", lambda: listener.accept()[0])
        played = pool.submit(libbinder.play)
        played.add_done_callback(lambda _: played.exception() and libbinder.close())
        try:
            root = rpc.connect(
                tmp_path / "s",
                version=client,
                incoming_threads=2 if scene == "threads" else 0,
                file_descriptors=scene == "fd",
            )
            getattr(Scenes(recorded, root, client), scene)()
        finally:
            played.result()
            libbinder.close()
        rpc.disconnect(root)


class Scenes:
    """What libbinder's client did."""

    def __init__(self, recorded, root, version):
        self.root, self.version, self.callback = root, version, recorded.Callback
        self.proxy = recorded.IOracle.Stub.as_interface(root)

    def negotiate(self):
        assert self.root.ping_binder()

    def basic(self):
        assert self.root.ping_binder()
        assert self.root.get_interface_descriptor() == "oracle.test.IOracle"
        assert self.proxy.echo("hello") == "hello"
        assert self.proxy.echo_bytes(b"\1\2\3\4\5") == b"\1\2\3\4\5"

    def raw(self, code, *words, token="oracle.test.IOracle"):
        data, reply = Parcel.obtain(self.root), Parcel.obtain(self.root)
        data.write_interface_token(token)
        for word in words:
            data.write_int(word)
        if handled := self.root.transact(code, data, reply):
            reply.read_exception()
        return handled

    def errors(self):
        with pytest.raises(IllegalArgumentException, match=r"^bad$"):
            self.proxy.fail(-3, 0, "bad")
        with pytest.raises(ServiceSpecificException, match="oops") as caught:
            self.proxy.fail(-8, 42, "oops")
        assert caught.value.error_code == 42
        assert not self.raw(999)
        with pytest.raises(IllegalArgumentException, match="BAD_TYPE"):
            self.raw(1, token="x.Y")
        with pytest.raises(NullPointerException):
            self.raw(1, -1)
        assert self.raw(5, 1)
        with pytest.raises(BadParcelableException, match="not fully consumed"):
            self.raw(11, 0, 1)
        assert self.root.ping_binder()

    def fd(self):
        with pipe_holding(b"abc") as pipe:
            if self.version == 0:
                with pytest.raises(IllegalArgumentException, match="version 0"):
                    self.proxy.echo_fd(pipe)
                return
            with self.proxy.echo_fd(pipe) as echoed:
                assert os.read(echoed.fileno(), 9) == b"abc"

    def nested(self):
        assert self.proxy.call_nested(self.callback(lambda s: f"cb:{s}"), "x") == "cb:x"
        calls_back = self.callback(lambda s: self.proxy.echo(f"deep:{s}"))
        assert self.proxy.call_nested(calls_back, "y") == "deep:y"
        with pytest.raises(RemoteException, match="WOULD_BLOCK"):
            self.proxy.call_from_thread(self.callback(str), 1)

    def oneway(self):
        for number in (1, 2, 3):
            self.proxy.post(number)
        assert self.proxy.total() == 6

    def refcounts(self):
        child = self.proxy.make_child()
        assert child.on_call("z") == "child:z"
        assert self.proxy.echo_binder(child.as_binder()) is child.as_binder()
        assert self.proxy.live_children() == 1
        del child
        assert self.proxy.live_children() == 0
        assert self.proxy.echo_binder(None) is None
        own = self.callback(str)
        assert self.proxy.echo_binder(own) is own
        assert self.root.ping_binder()

    def threads(self):
        with ThreadPoolExecutor(3) as pool:
            assert list(pool.map(self.proxy.sleep_ms, [300, 200, 100])) == [300, 200, 100]
        for number in (1, 2, 3):
            self.proxy.post(number)
        callback = self.callback(lambda s: f"cb:{s}")
        assert self.proxy.call_from_thread(callback, 5) == "cb:thread"
        assert callback.heard.wait(PATIENCE)
        assert self.proxy.total() == 6
