"""amctl rpc, with this process playing the program on either side."""

import os
import threading
from contextlib import suppress
from pathlib import Path

import pytest
from support import workshop
from support.workshop import AIDL, PATIENCE, Crate, IWorkshop, Listener, Workshop, pipe_holding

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
from binderpy.amctl.commands.rpc import _Catalogue
from binderpy.amctl.main import run
from binderpy.base import current
from binderpy.ipc import driver_control
from binderpy.rpc.bridge import Bridge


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
        workshop.__file__, "device", env=os.environ | {"BINDERPY_DEVICE": current.directory().path}
    )
    assert service.stdout.readline() == "ready\n"
    return service


def check_everything_crosses(shop):
    listener, token = Listener(), Binder()
    assert shop.as_binder().ping_binder()
    assert shop.as_binder().get_interface_descriptor() == "shop.IWorkshop"
    assert shop.as_binder().get_extension() is None
    assert shop.as_binder().dump_text(["-a"]) == "workshop ['-a']"
    assert shop.ask_back(Listener(lambda text: shop.echo(text * 2)), "ab") == "abab"
    assert shop.ask_from_thread(listener, 7) == "THREAD"
    assert listener.heard.get(timeout=PATIENCE) == 7
    for number in range(100):
        shop.post(number)
    assert shop.take_posted(100) == list(range(100))
    with pytest.raises(ServiceSpecificException, match="oops"):
        shop.fail(42)
    with pipe_holding(b"abc") as pipe, shop.echo_pipe(pipe) as echoed:
        assert os.read(echoed.fileno(), 9) == b"abc"

    child = shop.make_child()
    assert child.ask("a") == "child:a"
    assert shop.echo_binder(child.as_binder()) is child.as_binder()
    del child
    assert shop.next_death() == "child freed"

    assert shop.echo_list([1, "two", token]) == [1, "two", token]
    crate = Crate(
        listeners=[listener],
        either=Crate.Either(binder=token),
        named={"token": token},
        extras=Bundle(),
        inner=Crate(nothing=token, label="inner"),
        label="outer",
    )
    crate.extras.put_binder("token", token)
    crate.extension.set_parcelable(Crate(label="held"))
    sizes, other = [9, 9, 9], Crate(label="other")
    echoed = shop.echo_crate(crate, sizes, other)
    assert (sizes, other.label, echoed.label) == ([0, 1, 2], "OTHER", "outer")
    assert (echoed.listeners, echoed.named) == ([listener], {"token": token})
    assert (
        echoed.either.binder is echoed.inner.nothing is echoed.extras.get_binder("token") is token
    )
    assert echoed.extension.get_parcelable(Crate).label == "held"


def test_export_serves_a_service_and_reports_a_clients_death(bridge, spawn, tmp_path):
    start_service(spawn)
    exporter = bridge("export", "workshop", tmp_path / "s")
    shop, leaver = (IWorkshop.Stub.as_interface(rpc.connect(exporter.address)) for _ in range(2))
    check_everything_crosses(shop)
    assert shop.caller() == [exporter.pid, 9999]
    leaver.watch(Binder())
    rpc.disconnect(leaver)
    assert shop.next_death() == "binder died"

    data = Parcel.obtain(shop.as_binder())
    data.write_interface_token("android.os.IServiceManager")
    with pytest.raises(IllegalArgumentException, match="BAD_TYPE"):
        shop.as_binder().transact(1, data, Parcel())
    exporter.terminate()
    assert exporter.wait(PATIENCE) == 0
    assert not Path(exporter.address).exists()


def test_a_fault_reaches_a_client_over_tcp_and_the_service_can_come_back(bridge, spawn, device):
    start_service(spawn)
    exporter = bridge("export", "workshop", "0", "--uid", "2000")
    assert exporter.address[0] == "127.0.0.1"
    shop, died = IWorkshop.Stub.as_interface(rpc.connect(exporter.address)), threading.Event()
    shop.as_binder().link_to_death(died.set)
    assert shop.caller()[1] == 2000

    device.faults.fail("IWorkshop.echo", SecurityException("injected"))
    with pytest.raises(SecurityException, match="injected"):
        shop.echo("a")
    driver_control.add_fault("fail", "IWorkshop.echo", message="no room")
    with pytest.raises(RemoteException, match="no room") as raised:
        shop.echo("a")
    assert str(raised.value).count("IWorkshop.echo failed") == 1
    assert shop.echo("a") == "a"

    device.faults.kill("IWorkshop.echo", when="before_reply")
    with pytest.raises(DeadObjectException):
        shop.echo("a")
    assert died.wait(PATIENCE)
    assert "has died" in exporter.stdout.readline()
    start_service(spawn)
    assert exporter.stdout.readline().startswith("Exported")
    assert IWorkshop.Stub.as_interface(rpc.connect(exporter.address)).echo("b") == "b"
    device.close()
    assert exporter.wait(PATIENCE) == 1
    assert "device has stopped" in exporter.stderr.read()


def test_a_burst_of_oneway_calls_outlasts_a_full_buffer(bridge, spawn, tmp_path):
    start_service(spawn)
    shop = IWorkshop.Stub.as_interface(
        rpc.connect(bridge("export", "workshop", tmp_path / "s").address)
    )
    full = driver_control.add_fault("fill", "IWorkshop.post")
    for number in range(20):
        shop.post(number)
    driver_control.await_finished("IWorkshop.post", 2)  # Refused twice.
    driver_control.release_fault(full)
    assert shop.take_posted(20) == list(range(20))
    rpc.disconnect(shop)


def test_a_oneway_call_that_finds_no_room_ends_the_session(device, spawn, tmp_path, monkeypatch):
    start_service(spawn)
    monkeypatch.setattr("binderpy.rpc.bridge.WAIT_FOR_ROOM", 0)
    near = ServiceManager.check_service("workshop")
    root = Bridge(_Catalogue([str(AIDL)])).wrap(near, "shop.IWorkshop")
    with rpc.RpcServer(tmp_path / "s", root) as server:
        far, died = IWorkshop.Stub.as_interface(rpc.connect(server.address)), threading.Event()
        far.as_binder().link_to_death(died.set)
        far.post(0)
        assert far.take_posted(1) == [0]
        full = driver_control.add_fault("fill", "IWorkshop.post")
        with suppress(DeadObjectException):
            far.post(1)
            far.post(2)
        assert died.wait(PATIENCE)
    driver_control.release_fault(full)
    shop = IWorkshop.Stub.as_interface(near)
    shop.post(3)
    assert shop.take_posted(1) == [3]
    device.wait_for_log("RpcBridge.*a oneway call could not be passed on")


def test_a_oneway_call_too_large_for_the_socket_ends_the_session(bridge, tmp_path):
    service, died = Workshop(), threading.Event()
    with rpc.RpcServer(tmp_path / "s", service):
        importer = bridge("import", "shop", tmp_path / "s")
        shop = IWorkshop.Stub.as_interface(ServiceManager.check_service("shop"))
        shop.as_binder().link_to_death(died.set)
        large = Parcel.obtain(shop.as_binder())
        large.write_interface_token("shop.IWorkshop")
        large.write_byte_array(bytes(150_000))
        shop.post(0)
        shop.as_binder().transact(IWorkshop.Stub.TRANSACTION_post, large, None, Binder.FLAG_ONEWAY)
        with suppress(DeadObjectException):
            shop.post(2)
        assert died.wait(PATIENCE)
        assert service.take_posted(1) == [0]
    assert service.posted.empty()
    assert importer.wait(PATIENCE) == 1
    assert "a oneway call could not be passed on" in importer.stderr.read()


def test_import_registers_a_servers_root_until_it_dies(bridge, spawn, tmp_path, capsys):
    server, died = spawn(workshop.__file__, tmp_path / "s"), threading.Event()
    assert server.stdout.readline() == "ready\n"
    importer = bridge("import", "shop", tmp_path / "s")
    shop = IWorkshop.Stub.as_interface(ServiceManager.check_service("shop"))
    check_everything_crosses(shop)
    assert run(["service", "call", "shop", "1", "s16", "hi"]) == 0
    assert "00690068" in capsys.readouterr().out
    driver_control.add_fault("fail", "IWorkshop.echo", message="no room")
    with pytest.raises(RemoteException, match="no room"):
        shop.echo("a")

    shop.as_binder().link_to_death(died.set)
    server.kill()
    assert died.wait(PATIENCE)
    assert importer.wait(PATIENCE) == 1
    assert "has died" in importer.stderr.read()
    assert ServiceManager.check_service("shop") is None


def test_the_end_of_the_device_reaches_an_imported_server(bridge, device, tmp_path):
    service = Workshop()
    with rpc.RpcServer(tmp_path / "s", service):
        importer = bridge("import", "shop", tmp_path / "s")
        IWorkshop.Stub.as_interface(ServiceManager.check_service("shop")).watch(Binder())
        device.close()
        assert service.next_death() == "binder died"
        assert importer.wait(PATIENCE) == 1


def test_what_cannot_be_bridged_is_refused_with_the_cause(device, spawn, tmp_path):
    ServiceManager.add_service("workshop", Workshop())
    ServiceManager.add_service("bare", Binder())
    socket = tmp_path / "s"
    cases = [
        (["export", "workshop", socket], 1, "no AIDL for 'shop.IWorkshop'"),
        (["export", "bare", socket], 1, "names no interface"),
        (["export", "worksop", socket], 1, "Did you mean 'workshop'?"),
        (["export", "workshop", socket, "-I", socket], 1, "no such folder"),
        (["export", "workshop", "99999"], 2, "is no path, PORT"),
        (["import", "shop", socket], 1, f"No such file or directory: '{socket}'"),
    ]
    for words, status, cause in cases:
        done = spawn("-m", "binderpy.amctl", "--device", current.directory().path, "rpc", *words)
        assert cause in done.stderr.read()
        assert done.wait() == status
