"""amctl rpc, with this process playing the program on either side."""

import os
import threading
from contextlib import suppress
from pathlib import Path

import pytest
from support import echo_service
from support.echo_service import AIDL, PATIENCE, EchoService, Holder, IEcho, Listener, pipe_holding

from binderpy import (
    Binder,
    Bundle,
    DeadObjectException,
    IllegalArgumentException,
    Parcel,
    RemoteException,
    SecurityException,
    ServiceManager,
    ServiceSpecificException,
    rpc,
)
from binderpy.amctl.commands.rpc import _AidlFinder
from binderpy.amctl.main import run
from binderpy.base import current
from binderpy.ipc import driver_control
from binderpy.rpc.bridge import Bridge
from binderpy.wire.fault_spec import FaultSpec
from binderpy.wire.status import FAILED_TRANSACTION, Failure

REFUSED = Failure(FAILED_TRANSACTION, text="no room")


@pytest.fixture
def bridge(device, spawn):
    """Starts `amctl rpc …`, and gives its process with the address that it printed."""

    def start(*words):
        where = current.directory().path
        process = spawn("-m", "binderpy.amctl", "--device", where, "rpc", *words, "-I", AIDL)
        line = process.stdout.readline()
        assert line, process.stderr.read()
        host, _, port = (place := line.split()[-1]).partition(":")
        process.address = (host, int(port)) if port else place
        return process

    return start


def start_service(spawn):
    service = spawn(
        echo_service.__file__,
        "device",
        env=os.environ | {"BINDERPY_DEVICE": current.directory().path},
    )
    assert service.stdout.readline() == "ready\n"
    return service


def check_everything_crosses(echoer):
    listener, token = Listener(), Binder()
    assert echoer.as_binder().ping_binder()
    assert echoer.as_binder().get_interface_descriptor() == "echo.IEcho"
    assert echoer.as_binder().get_extension() is None
    assert echoer.as_binder().dump_text(["-a"]) == "echo ['-a']"
    assert echoer.ask_back(Listener(lambda text: echoer.echo(text * 2)), "ab") == "abab"
    assert echoer.ask_from_thread(listener, 7) == "THREAD"
    assert listener.heard.get(timeout=PATIENCE) == 7
    for number in range(100):
        echoer.post(number)
    assert echoer.take_posted(100) == list(range(100))
    with pytest.raises(ServiceSpecificException, match="oops"):
        echoer.fail(42)
    with pipe_holding(b"abc") as pipe, echoer.echo_pipe(pipe) as echoed:
        assert os.read(echoed.fileno(), 9) == b"abc"

    child = echoer.make_child()
    assert child.ask("a") == "child:a"
    assert echoer.echo_binder(child.as_binder()) is child.as_binder()
    del child
    assert echoer.next_death() == "child freed"

    assert echoer.echo_list([1, "two", token]) == [1, "two", token]
    holder = Holder(
        listeners=[listener],
        either=Holder.Either(binder=token),
        named={"token": token},
        extras=Bundle(),
        inner=Holder(nothing=token, label="inner"),
        label="outer",
    )
    holder.extras.put_binder("token", token)
    holder.extension.set_parcelable(Holder(label="held"))
    sizes, other = [9, 9, 9], Holder(label="other")
    echoed = echoer.echo_holder(holder, sizes, other)
    assert (sizes, other.label, echoed.label) == ([0, 1, 2], "OTHER", "outer")
    assert (echoed.listeners, echoed.named) == ([listener], {"token": token})
    assert (
        echoed.either.binder is echoed.inner.nothing is echoed.extras.get_binder("token") is token
    )
    assert echoed.extension.get_parcelable(Holder).label == "held"


def test_export_serves_a_service_and_reports_a_clients_death(bridge, spawn, tmp_path):
    start_service(spawn)
    exporter = bridge("export", "echo", tmp_path / "s")
    echoer, leaver = (IEcho.Stub.as_interface(rpc.connect(exporter.address)) for _ in range(2))
    check_everything_crosses(echoer)
    assert echoer.caller() == [exporter.pid, 9999]
    leaver.watch(Binder())
    rpc.disconnect(leaver)
    assert echoer.next_death() == "binder died"

    data = Parcel.obtain(echoer.as_binder())
    data.write_interface_token("android.os.IServiceManager")
    with pytest.raises(IllegalArgumentException, match="BAD_TYPE"):
        echoer.as_binder().transact(1, data, Parcel())
    exporter.terminate()
    assert exporter.wait(PATIENCE) == 0
    assert not Path(exporter.address).exists()


def test_a_fault_reaches_a_client_over_tcp_and_the_service_can_come_back(bridge, spawn, device):
    start_service(spawn)
    exporter = bridge("export", "echo", "0", "--uid", "2000")
    assert exporter.address[0] == "127.0.0.1"
    echoer, died = IEcho.Stub.as_interface(rpc.connect(exporter.address)), threading.Event()
    echoer.as_binder().link_to_death(died.set)
    assert echoer.caller()[1] == 2000

    device.faults.fail("IEcho.echo", SecurityException("injected"))
    with pytest.raises(SecurityException, match="injected"):
        echoer.echo("a")
    driver_control.add_fault(FaultSpec("fail", "IEcho.echo", failure=REFUSED))
    with pytest.raises(RemoteException, match="no room") as raised:
        echoer.echo("a")
    assert str(raised.value).count("IEcho.echo failed") == 1
    assert echoer.echo("a") == "a"

    device.faults.kill("IEcho.echo", when="before_reply")
    with pytest.raises(DeadObjectException):
        echoer.echo("a")
    assert died.wait(PATIENCE)
    assert "has died" in exporter.stdout.readline()
    start_service(spawn)
    assert exporter.stdout.readline().startswith("Exported")
    assert IEcho.Stub.as_interface(rpc.connect(exporter.address)).echo("b") == "b"
    device.close()
    assert exporter.wait(PATIENCE) == 1
    assert "device has stopped" in exporter.stderr.read()


def test_a_burst_of_oneway_calls_outlasts_a_full_buffer(bridge, spawn, tmp_path):
    start_service(spawn)
    echoer = IEcho.Stub.as_interface(rpc.connect(bridge("export", "echo", tmp_path / "s").address))
    full = driver_control.add_fault(FaultSpec("fill", "IEcho.post"))
    for number in range(20):
        echoer.post(number)
    driver_control.await_finished("IEcho.post", 2)  # Refused twice.
    driver_control.release_fault(full)
    assert echoer.take_posted(20) == list(range(20))
    rpc.disconnect(echoer)


def test_a_oneway_call_that_finds_no_room_ends_the_session(device, spawn, tmp_path, monkeypatch):
    start_service(spawn)
    monkeypatch.setattr("binderpy.rpc.bridge.WAIT_FOR_ROOM", 0)
    near = ServiceManager.check_service("echo")
    root = Bridge(_AidlFinder([str(AIDL)])).wrap(near, "echo.IEcho")
    with rpc.RpcServer(tmp_path / "s", root) as server:
        far, died = IEcho.Stub.as_interface(rpc.connect(server.address)), threading.Event()
        far.as_binder().link_to_death(died.set)
        far.post(0)
        assert far.take_posted(1) == [0]
        full = driver_control.add_fault(FaultSpec("fill", "IEcho.post"))
        with suppress(DeadObjectException):
            far.post(1)
            far.post(2)
        assert died.wait(PATIENCE)
    driver_control.release_fault(full)
    echoer = IEcho.Stub.as_interface(near)
    echoer.post(3)
    assert echoer.take_posted(1) == [3]
    device.wait_for_log("RpcBridge.*a oneway call could not be passed on")


def test_a_oneway_call_too_large_for_the_socket_ends_the_session(bridge, tmp_path):
    service, died = EchoService(), threading.Event()
    with rpc.RpcServer(tmp_path / "s", service):
        importer = bridge("import", "echo", tmp_path / "s")
        echoer = IEcho.Stub.as_interface(ServiceManager.check_service("echo"))
        echoer.as_binder().link_to_death(died.set)
        large = Parcel.obtain(echoer.as_binder())
        large.write_interface_token("echo.IEcho")
        large.write_byte_array(bytes(150_000))
        echoer.post(0)
        echoer.as_binder().transact(IEcho.Stub.TRANSACTION_post, large, None, Binder.FLAG_ONEWAY)
        with suppress(DeadObjectException):
            echoer.post(2)
        assert died.wait(PATIENCE)
        assert service.take_posted(1) == [0]
    assert service.posted.empty()
    assert importer.wait(PATIENCE) == 1
    assert "a oneway call could not be passed on" in importer.stderr.read()


def test_import_registers_a_servers_root_until_it_dies(bridge, spawn, tmp_path, capsys):
    server, died = spawn(echo_service.__file__, tmp_path / "s"), threading.Event()
    assert server.stdout.readline() == "ready\n"
    importer = bridge("import", "echo", tmp_path / "s")
    echoer = IEcho.Stub.as_interface(ServiceManager.check_service("echo"))
    check_everything_crosses(echoer)
    assert run(["service", "call", "echo", "1", "s16", "hi"]) == 0
    assert "00690068" in capsys.readouterr().out
    driver_control.add_fault(FaultSpec("fail", "IEcho.echo", failure=REFUSED))
    with pytest.raises(RemoteException, match="no room"):
        echoer.echo("a")

    echoer.as_binder().link_to_death(died.set)
    server.kill()
    assert died.wait(PATIENCE)
    assert importer.wait(PATIENCE) == 1
    assert "has died" in importer.stderr.read()
    assert ServiceManager.check_service("echo") is None


def test_the_end_of_the_device_reaches_an_imported_server(bridge, device, tmp_path):
    service = EchoService()
    with rpc.RpcServer(tmp_path / "s", service):
        importer = bridge("import", "echo", tmp_path / "s")
        IEcho.Stub.as_interface(ServiceManager.check_service("echo")).watch(Binder())
        device.close()
        assert service.next_death() == "binder died"
        assert importer.wait(PATIENCE) == 1


def test_what_cannot_be_bridged_is_refused_with_the_cause(device, spawn, tmp_path):
    ServiceManager.add_service("echo", EchoService())
    ServiceManager.add_service("bare", Binder())
    socket = tmp_path / "s"
    cases = [
        (["export", "echo", socket], 1, "no AIDL for 'echo.IEcho'"),
        (["export", "bare", socket], 1, "names no interface"),
        (["export", "echoo", socket], 1, "Did you mean 'echo'?"),
        (["export", "echo", socket, "-I", socket], 1, "no such folder"),
        (["export", "echo", "99999"], 2, "is no path, PORT"),
        (["import", "echo", socket], 1, f"No such file or directory: '{socket}'"),
    ]
    for words, status, cause in cases:
        done = spawn("-m", "binderpy.amctl", "--device", current.directory().path, "rpc", *words)
        assert cause in done.stderr.read()
        assert done.wait() == status
