"""Services in real processes: the troubles that people have with them."""

import gc
import os
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from support.packages import write_app
from support.paths import APPS
from support.probe import (
    FOLDER,
    ISOLATED,
    LAUNCH,
    MAIN,
    PACKAGE,
    REMOTE,
    THIRD,
    Connection,
    IProbe,
    evaluate,
    intent,
    log_records,
    logged,
    settled_log,
)

from binderpy import (
    Context,
    DeadObjectException,
    IllegalArgumentException,
    IllegalStateException,
    Intent,
    Parcel,
    ParcelFileDescriptor,
    SecurityException,
    Service,
)
from binderpy.amctl.main import run as amctl
from binderpy.ipc import driver_control

pytestmark = pytest.mark.device_apps(APPS / "probe")
AUTO = Context.BIND_AUTO_CREATE


def test_ten_starts_at_once_share_one_process_forked_by_the_zygote(device):
    context = device.context
    with ThreadPoolExecutor(10) as pool:
        list(pool.map(context.start_service, [intent(job=1)] * 10))
    device.trace.wait_for("onStartCommand", count=10)
    assert logged(device) == [*LAUNCH, *(f"onStartCommand(1, 0, {n})" for n in range(1, 11))]
    pid = device.pid_of(PACKAGE)
    assert psutil.Process(pid).ppid() == device.pid_of("zygote")
    assert {(r.pid, r.tid) for r in log_records(device) if r.tag == "Probe"} == {(pid, pid)}

    assert context.stop_service(intent())
    assert settled_log(device)[-1] == "onDestroy"
    assert context.start_service(intent(f"{PACKAGE}/.Missing")) is None


def test_a_binding_is_remote_from_outside_and_the_object_itself_from_inside(device):
    remote = device.bind(intent(REMOTE, job=1), IProbe)
    assert remote.increment() == 1
    assert logged(device) == [*LAUNCH, "onBind"]
    assert evaluate(remote, "Process.my_pid()") == device.pid_of(f"{PACKAGE}:remote") != os.getpid()

    device.context.start_service(intent(REMOTE))
    device.unbind(remote)
    device.clock.advance(0)
    device.bind(intent(REMOTE, job=2))
    assert settled_log(device)[-2:] == ["onUnbind", "onRebind(1)"]

    remote.run("""
class Local(ServiceConnection):
    def on_service_connected(self, name, binder):
        Log.i("Local", f"{type(binder).__name__} {Looper.get_main_looper().is_current_thread()}")
service.bind_service(Intent(service, type(service)), Local(), Context.BIND_AUTO_CREATE)""")
    device.wait_for_log("Local *: Probe True")


def test_only_a_death_disconnects_and_one_may_unbind_in_that_callback(device):
    context = device.context

    class Quitter(Connection):
        def on_service_disconnected(self, name):
            context.unbind_service(self)
            super().on_service_disconnected(name)

    conn = Quitter()
    assert context.bind_service(intent(), conn, AUTO)
    assert conn.next() == "connected"
    context.unbind_service(conn)
    with ThreadPoolExecutor(1) as executor:
        context.bind_service(intent(), AUTO, executor, conn)
        assert conn.next() == "connected"
        device.kill(PACKAGE)
        assert conn.next() == "disconnected"
    with pytest.raises(IllegalArgumentException, match="Service not registered"):
        context.unbind_service(conn)
    device.clock.advance(60)
    assert device.pid_of(PACKAGE) is None
    assert conn.heard.empty()

    assert not context.bind_service(intent(f"{PACKAGE}/.Missing"), conn, AUTO)
    context.unbind_service(conn)
    context.bind_service(intent(run="result = None"), conn, AUTO)
    assert conn.next() == "null"


def test_a_restart_loses_the_globals_and_keeps_the_files(device):
    device.clock.pause()
    conn = Connection()
    write = "with service.open_file_output('note') as file: file.write(b'kept')"
    device.context.start_service(intent(run=write))
    device.context.bind_service(intent(), conn, 0)
    assert conn.next() == "connected"
    old, old_pid = conn.probe, device.pid_of(PACKAGE)
    assert old.increment() == 1
    device.clock.advance(0)

    device.kill(PACKAGE)
    with pytest.raises(DeadObjectException):
        old.increment()
    device.clock.advance(1)
    assert [conn.next(), conn.next()] == ["disconnected", "connected"]
    new_pid = device.pid_of(PACKAGE)
    assert new_pid != old_pid
    assert conn.probe.increment() == 1
    assert evaluate(conn.probe, "(service.get_files_dir() / 'note').read_bytes()") == b"kept"
    assert "onDestroy" not in logged(device)

    with pytest.raises(DeadObjectException):
        conn.probe.run("""
service.open_file_output('ran').close()
Process.kill_process(Process.my_pid())
import threading; threading.Event().wait()""")
    assert conn.next() == "disconnected"
    driver_control.await_death(new_pid)
    device.clock.advance(4)
    assert conn.next() == "connected"
    assert evaluate(conn.probe, "service.file_list()") == ["note", "ran"]
    with pytest.raises(DeadObjectException):
        old.increment()


def test_each_start_mode_after_a_kill(device):
    device.clock.pause()
    modes = {
        PACKAGE: (MAIN, Service.START_STICKY),
        f"{PACKAGE}:remote": (REMOTE, Service.START_REDELIVER_INTENT),
        f"{PACKAGE}:third": (THIRD, Service.START_NOT_STICKY),
    }
    for component, mode in modes.values():
        device.context.start_service(intent(component, job=7, mode=mode))
    device.trace.wait_for("SERVICE_ARGS", count=3)
    for process in modes:
        device.kill(process)
    device.clock.advance(60)
    sticky, redelivered, not_sticky = map(device.pid_of, modes)
    assert logged(device, pid=sticky) == [*LAUNCH, "onStartCommand(None, 0, 2)"]
    assert logged(device, pid=redelivered) == [*LAUNCH, "onStartCommand(7, 1, 1)"]
    assert not_sticky is None


def test_a_callback_list_forgets_a_client_that_was_killed(device):
    server = device.bind(MAIN, IProbe)
    server.run("""
class Listeners(RemoteCallbackList):
    def on_callback_died(self, *args):
        Log.i("Listeners", "one died")
service.listeners = Listeners()
class Registry(Binder):
    def on_transact(self, code, data, reply, flags):
        return service.listeners.register(IProbe.Stub.as_interface(data.read_strong_binder()))
service.registry = Registry()""")

    def add_client(component):
        client = device.bind(component, IProbe)
        registry = device.bind(intent(run="result = service.registry").set_action("registry"))
        data = Parcel()
        data.write_strong_binder(client.as_binder())
        registry.transact(1, data, Parcel())
        return client

    def broadcast():
        return evaluate(
            server,
            "size = service.listeners.begin_broadcast()\n"
            "counts = [service.listeners.get_broadcast_item(n).increment() for n in range(size)]\n"
            "service.listeners.finish_broadcast()\n"
            "sorted(counts)",
        )

    add_client(REMOTE), add_client(THIRD)
    assert broadcast() == [1, 1]
    device.kill(f"{PACKAGE}:third")
    device.wait_for_log("one died")
    assert broadcast() == [2]
    add_client(THIRD)
    assert broadcast() == [1, 3]
    assert logged(device, "Listeners") == ["one died"]


@pytest.mark.device_expects("anr")
def test_an_anr_shows_every_thread_even_when_one_is_stuck_in_c(device):
    device.clock.pause()
    device.context.start_service(intent(f"{PACKAGE}/.SlowService"))
    device.wait_for_log("Probe *: stuck")
    device.clock.advance(19)
    assert not any("ANR" in text for text in logged(device, "ActivityManager"))
    device.clock.advance(2)
    device.wait_for_log("Killing .*: bg anr")
    (report,) = [text for text in logged(device, "ActivityManager") if "ANR in" in text]
    assert f"Reason: executing service {PACKAGE}/.SlowService" in report
    assert re.search(r'Thread "main".*\n.*slow_service.py.*\n.*PyDLL\(None\).sleep', report)
    assert "in bystander" in report


@pytest.mark.device_expects("crash")
def test_a_foreground_start_must_be_promoted_before_it_is_stopped(device):
    device.install(FOLDER, target_sdk=26)
    with pytest.raises(IllegalStateException, match=r"Not allowed to start .* in background uid"):
        device.context.start_service(intent())

    promote = "service.start_foreground(1, Notification('Syncing'))"
    device.context.start_foreground_service(intent(run=promote))
    device.trace.wait_for("SERVICE_ARGS")
    (running,) = device.context.get_system_service("activity").get_running_services()
    assert running.foreground
    device.context.stop_service(intent())
    assert settled_log(device)[-1] == "onDestroy"
    assert logged(device, "AndroidRuntime") == []

    device.context.start_foreground_service(intent())
    device.context.stop_service(intent())
    device.wait_for_log(r"ForegroundServiceDidNotStartInTimeException: .* did not then call")


def test_a_stub_keeps_its_destroyed_service_until_the_last_proxy_goes(device, capsys):
    probe = device.bind(MAIN, IProbe)
    probe.run("""
import weakref
weakref.finalize(service, Log.i, "Freed", "at last")
service.bind_service(Intent(service, ProbeService.Remote), ServiceConnection(), 1)""")
    device.unbind(probe)
    device.wait_for_log("ProbeService has leaked ServiceConnection")
    assert settled_log(device, "Freed") == []
    assert probe.increment() == 1
    assert device.context.get_system_service("activity").get_running_services() == []
    assert amctl(["dumpsys", "binder"]) == 0
    assert re.search(rf"Probe.*\b{os.getpid()}\b", capsys.readouterr().out)
    del probe
    gc.collect()
    device.wait_for_log("Freed *: at last")


def test_refusals_reach_the_caller_as_androids_exceptions(device, tmp_path):
    context, conn = device.context, Connection()
    for call in (context.start_service, context.stop_service):
        with pytest.raises(IllegalArgumentException, match="Service Intent must be explicit"):
            call(Intent("ACTION"))
    with pytest.raises(IllegalArgumentException, match="Service Intent must be explicit"):
        context.bind_service(Intent("ACTION"), conn, AUTO)
    with (
        ParcelFileDescriptor.dup(0) as descriptor,
        pytest.raises(IllegalArgumentException, match="File descriptors passed in Intent"),
    ):
        context.start_service(intent(file=descriptor))
    with (
        driver_control.calling_as(2000),
        pytest.raises(SecurityException, match="without permission not exported from uid 10000"),
    ):
        context.start_service(intent(REMOTE))

    probe = device.bind(MAIN, IProbe)
    check = "service.check_calling_permission('android.permission.FOREGROUND_SERVICE')"
    assert evaluate(probe, check) == 0
    with driver_control.calling_as(
        device.context.get_package_manager().get_package_uid(
            device.install(write_app(tmp_path, "com.stranger"))
        )
    ):
        assert evaluate(probe, check) == -1
        with pytest.raises(SecurityException, match="does not have"):
            probe.run(check.replace("check_", "enforce_"))


def test_an_isolated_service_has_no_permission_and_may_start_nothing(device):
    probe = device.bind(ISOLATED, IProbe)
    assert evaluate(probe, "Process.my_uid(), Process.is_isolated()") == (99000, True)
    held = "service.check_self_permission('android.permission.FOREGROUND_SERVICE')"
    assert evaluate(probe, held) == -1
    with pytest.raises(SecurityException, match="Isolated process not allowed to call startServ"):
        probe.run("service.start_service(Intent(service, ProbeService))")
    died = threading.Event()
    probe.as_binder().link_to_death(died.set)
    device.unbind(probe)
    assert died.wait(30)
    assert logged(device)[-1] == "onDestroy"


def test_an_intent_service_works_in_order_and_a_stop_drops_its_queue(device):
    worker = f"{PACKAGE}/.Worker"
    probe = device.bind(MAIN, IProbe)
    release = "from _binderpy_app.worker import gate; gate.release(2)"
    for job in (1, 2):
        device.context.start_service(intent(worker, job=job))
    device.trace.wait_for("SERVICE_ARGS", count=2)
    probe.run(release)
    device.trace.wait_for("onDestroy")
    thread = "on IntentService[Worker]"
    assert logged(device)[4:] == [
        *(f"begin 1 {thread}", "end 1", f"begin 2 {thread}", "end 2", "onDestroy")
    ]

    for job in (3, 4):
        device.context.start_service(intent(worker, job=job))
    device.wait_for_log("begin 3")
    device.context.stop_service(intent(worker))
    device.trace.wait_for("onDestroy", count=2)
    probe.run(release)
    assert settled_log(device)[-2:] == ["onDestroy", "end 3"]


def test_packages_that_share_a_process_each_load_their_own_code(device, tmp_path):
    for package in ("com.one", "com.two"):
        service = '<service android:name=".S" android:process="com.shared"/>'
        folder = write_app(tmp_path, package, service, attributes='android:sharedUserId="com.s"')
        (folder / "s.py").write_text(
            "from binderpy import Binder, Service\n"
            f"class S(Service):\n    def on_bind(self, intent): return Binder('{package}')\n"
        )
        device.install(folder)
        assert device.bind(f"{package}/.S").get_interface_descriptor() == package
    assert sum("Start proc" in text for text in logged(device, "ActivityManager")) == 1


def test_a_change_to_a_package_ends_what_it_must(device):
    packages, conn = device.context.get_package_manager(), Connection()
    device.context.bind_service(intent(), conn, AUTO)
    assert conn.next() == "connected"
    packages.set_component_enabled_setting(
        intent().get_component(), packages.COMPONENT_ENABLED_STATE_DISABLED, packages.DONT_KILL_APP
    )
    assert [conn.next(), conn.next()] == ["disconnected", "died"]
    assert conn.probe.increment() == 1

    device.uninstall(PACKAGE)
    assert device.pid_of(PACKAGE) is None


def test_an_apps_files_outlive_a_reboot_but_not_the_app(device):
    probe = device.bind(MAIN, IProbe)
    for mode in ("MODE_PRIVATE", "MODE_APPEND"):
        probe.run(f"with service.open_file_output('a', Context.{mode}) as file: file.write(b'x')")
    with pytest.raises(IllegalArgumentException, match="contains a path separator"):
        probe.run("service.open_file_input('../a')")
    device.kill("system_server")

    probe = device.bind(MAIN, IProbe)
    assert evaluate(probe, "service.get_file_stream_path('a').read_bytes()") == b"xx"
    assert evaluate(probe, "service.delete_file('b'), service.get_cache_dir().name") == (
        False,
        "cache",
    )
    device.uninstall(PACKAGE)
    device.install(FOLDER)
    assert evaluate(device.bind(MAIN, IProbe), "service.file_list()") == []


def test_an_app_can_kill_only_processes_of_its_own_uid(device):
    probe, remote = device.bind(MAIN, IProbe), device.bind(REMOTE, IProbe)
    assert remote.as_binder().ping_binder()
    pids = [device.pid_of(name) for name in ("zygote", "system_server", f"{PACKAGE}:remote")]
    code = f"from binderpy import Process\n[Process.kill_process(pid) for pid in {pids}]"
    assert evaluate(probe, code) == [False, False, True]
