import os
import signal
import socket
import stat
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import echo_service
from support.echo_service import PATIENCE, EchoService, IEcho, Listener, pipe_holding

from binderpy import (
    Binder,
    CallTimeoutException,
    DeadObjectException,
    IllegalArgumentException,
    Parcel,
    RemoteException,
    RuntimeException,
    ServiceSpecificException,
    TransactionTooLargeException,
    UnsupportedOperationException,
    call_timeout,
    rpc,
)
from binderpy.rpc import address

LOOPBACK = ("127.0.0.1", 0)


@pytest.mark.parametrize("version", [0, 1])
@pytest.mark.parametrize("tcp", [False, True])
def test_calls_callbacks_and_exceptions(serve, tcp, version):
    server = serve(LOOPBACK) if tcp else serve()
    echoer = server.client(version=version)
    assert echoer.echo("é" * 49_000) == "é" * 49_000
    assert echoer.caller() == [0 if tcp else os.getpid(), 9999]
    listener = Listener()
    assert echoer.ask_from_thread(listener, 7) == "THREAD"
    assert listener.heard.get(timeout=PATIENCE) == 7
    assert echoer.echo_binder(listener) is listener
    with pytest.raises(ServiceSpecificException, match="oops"):
        echoer.fail(42)
    with pytest.raises(RemoteException, match="fail raised KeyError: 'cannot cross'"):
        echoer.fail(0)
    assert echoer.echo("still there") == "still there"


def test_nested_calls_run_on_the_waiting_thread_up_to_a_limit(serve):
    echoer, threads = serve(max_threads=1).client(incoming_threads=0), set()

    def deeper(text):
        threads.add(threading.get_ident())
        return text if len(text) == 10 else echoer.ask_back(listener, text + "!")

    listener = Listener(deeper)
    assert echoer.ask_back(listener, "") == "!" * 10
    assert threads == {threading.get_ident()}
    with pytest.raises(RemoteException):
        echoer.ask_back(listener, "never ten characters")
    assert "no incoming threads" in echoer.ask_from_thread(listener, 1)


def test_oneway_calls_keep_their_order_across_connections(serve):
    echoer = serve().client()
    for number in range(3000):
        echoer.post(number)
    assert echoer.take_posted(3000) == list(range(3000))


def test_oneway_calls_are_delivered_after_their_sender_has_let_go(serve):
    server = serve()
    echoer = server.client()
    for number in range(50):
        echoer.post(number)
    del echoer
    assert server.service.take_posted(50) == list(range(50))


def test_calls_overlap_up_to_the_servers_threads(serve):
    server = serve(max_threads=3)
    echoer = server.client()
    with ThreadPoolExecutor(8) as pool:
        calls = [pool.submit(echoer.block) for _ in range(3)]
        assert all(server.service.entered.acquire(timeout=PATIENCE) for _ in calls)
        with pytest.raises(CallTimeoutException, match="not sent"), call_timeout(0.01):
            echoer.echo("no free connection")
        server.service.go_on.release(3)
        texts = list(map(str, range(1000)))
        assert list(pool.map(echoer.echo, texts)) == texts
        assert [call.result() for call in calls] == [None] * 3


def test_an_object_lives_until_its_last_proxy_goes(serve):
    server = serve()
    echoer = server.client()
    child = echoer.make_child()
    assert echoer.echo_binder(child.as_binder()) is child.as_binder()
    assert child.ask("a") == "child:a"
    assert server.service.deaths.empty()
    del child
    assert server.service.next_death() == "child freed"


def test_a_late_reply_reaches_nobody(serve):
    server = serve(max_threads=1)
    echoer = server.client()
    with pytest.raises(CallTimeoutException, match="block timed out"), call_timeout(0.01):
        echoer.block()
    server.service.go_on.release()
    assert echoer.echo("next") == "next"


def test_ctrl_c_in_a_blocked_call_leaves_the_session_usable(serve):
    server, main = serve(max_threads=1), threading.get_ident()
    echoer = server.client()

    handled = threading.Event()

    def on_signal(*_):
        if not handled.is_set():
            handled.set()
            raise KeyboardInterrupt

    def interrupt():
        server.service.entered.acquire()
        while not handled.wait(0.01):  # One that comes just before a system call does not end it.
            signal.pthread_kill(main, signal.SIGINT)

    before = signal.signal(signal.SIGINT, on_signal)
    try:
        with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
            pool.submit(interrupt)
            echoer.block()
    finally:
        signal.signal(signal.SIGINT, before)
    server.service.go_on.release()
    assert echoer.echo("next") == "next"


def test_descriptors_cross_a_unix_socket_only(serve):
    with pipe_holding(b"abc") as pipe:
        with pytest.raises(RuntimeException, match="need a Unix socket"):
            serve(LOOPBACK).client().echo_pipe(pipe)
        echoer = serve().client()
        with echoer.echo_pipe(pipe) as echoed:
            assert os.read(echoed.fileno(), 9) == b"abc"
    assert echoer.as_binder().dump_text(["-a"]) == "echo ['-a']"


def test_a_client_does_without_descriptors_unless_it_asked_for_them(serve):
    server = serve(file_descriptors=False)
    assert server.client().echo("a") == "a"
    with pytest.raises(ConnectionError, match="file descriptors"):
        server.client(file_descriptors=True)


def test_a_message_that_is_too_large_fails_alone(serve, tmp_path):
    echoer = serve().client()
    with pytest.raises(TransactionTooLargeException, match="99960 is the most"):
        echoer.echo("x" * 50_000)
    with pytest.raises(RemoteException, match="reply cannot be sent"):
        echoer.blob(100_000)
    assert len(echoer.blob(99_992)) == 99_992
    roomy = serve(tmp_path / "roomy", max_message_size=3_000_000).client(max_message_size=3_000_000)
    assert roomy.echo("x" * 1_000_000) == "x" * 1_000_000


def test_a_proxy_stays_within_its_session(serve):
    server = serve()
    one, other = server.client(), server.client()
    with pytest.raises(UnsupportedOperationException, match="third party"):
        one.echo_binder(other.as_binder())
    with pytest.raises(IllegalArgumentException, match="amctl rpc import"):
        Parcel().write_strong_binder(one.as_binder())
    data = Parcel()
    data.write_interface_token(IEcho.DESCRIPTOR)
    with pytest.raises(IllegalArgumentException, match=r"Parcel\.obtain"):
        one.as_binder().transact(1, data, Parcel())


def test_the_stability_of_a_binder_crosses_with_it(serve):
    server, binder = serve(), Binder()
    binder.mark_vintf_stability()
    echoer = server.client()
    echoer.watch(binder)
    assert server.service.watched[0]._binder_stability == 63


def test_a_killed_server_fails_calls_and_fires_links(spawn, tmp_path, no_leaks):
    server, died = spawn(echo_service.__file__, tmp_path / "s"), threading.Event()
    assert server.stdout.readline() == "ready\n"
    echoer = IEcho.Stub.as_interface(rpc.connect(tmp_path / "s"))
    echoer.as_binder().link_to_death(died.set)
    with pytest.raises(DeadObjectException, match="closed the connection"):
        echoer.ask_back(Listener(lambda _: server.kill() or str(server.wait())), "")
    assert died.wait(PATIENCE)
    assert not echoer.as_binder().ping_binder()
    with pytest.raises(DeadObjectException):
        echoer.as_binder().link_to_death(died.set)
    server.communicate()
    rpc.RpcServer(tmp_path / "s", EchoService()).shutdown()  # The stale socket is no obstacle.
    assert not (tmp_path / "s").exists()


def test_a_client_that_disconnects_dies_for_the_server(serve):
    server = serve()
    echoer = server.client()
    echoer.watch(Binder())
    rpc.disconnect(echoer)
    assert server.service.next_death() == "binder died"
    with pytest.raises(DeadObjectException, match="disconnected"):
        echoer.echo("")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_leaves_its_parents_sessions_alone(serve):
    server = serve()
    echoer = server.client()
    if not (pid := os.fork()):
        try:
            server.shutdown()
            os._exit(echoer.as_binder().ping_binder())
        finally:
            os._exit(2)
    assert os.waitpid(pid, 0)[1] == 0
    assert echoer.echo("a") == server.client().echo("a") == "a"


def test_a_unix_socket_is_its_owners_alone_and_displaces_nothing(serve, tmp_path):
    deep = tmp_path / ("long name " * 12)
    deep.mkdir()
    server = serve(deep / "s")
    assert stat.S_IMODE(os.stat(server.address).st_mode) == 0o600
    with pytest.raises(OSError, match="in use"):
        serve(deep / "s")
    assert server.client().echo("a") == "a"
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(FileExistsError, match="not a socket"):
        serve(tmp_path / "notes")


def test_tcp_listens_on_loopback_unless_allowed_further(serve, monkeypatch):
    assert serve(("", 0)).address[0] == "127.0.0.1"
    asked, create = [], socket.create_server
    monkeypatch.setattr(
        socket, "create_server", lambda at, **_: asked.append(at) or create(LOOPBACK)
    )
    with pytest.raises(ValueError, match="no authentication"):
        serve(("0.0.0.0", 0))
    serve(("0.0.0.0", 0), allow_remote=True)
    assert asked == [("0.0.0.0", 0)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("5000", ("127.0.0.1", 5000)),
        ("box:1", ("box", 1)),
        ("[::1]:2", ("::1", 2)),
        ("/run/a:1", "/run/a:1"),
    ],
)
def test_addresses_on_the_command_line(text, expected):
    assert address.parse(text) == expected
