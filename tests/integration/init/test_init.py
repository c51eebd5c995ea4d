import os
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from support.packages import write_app
from support.paths import TESTS
from support.processes import AMCTL, all_end, amctl, ctrl_c, family, still_running

from binderpy import DeadObjectException, Device, DeviceError, Parcel, Process, ServiceManager
from binderpy.amctl import main
from binderpy.base.directory import DeviceDirectory
from binderpy.device import booting, control

SYSTEM = ["binder", "servicemanager", "zygote", "system_server"]


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "my device"
    yield path
    control.shutdown(DeviceDirectory(path))


def pids(path):
    return {process.name: process.pid for process in control.processes(DeviceDirectory(path))}


def test_boots_at_once_give_one_device_and_shutdown_leaves_nothing(path):
    command = [*AMCTL, "--device", path, "boot"]
    boots = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    said = sorted(boot.communicate(timeout=60)[0].rpartition(" is ")[2] for boot in boots)
    assert said == ["already running.\n", "already running.\n", "ready.\n"]
    assert path.stat().st_mode & 0o777 == 0o700

    running = pids(path)
    parents = {name: psutil.Process(running[name]).ppid() for name in SYSTEM}
    init = running["init"]
    assert parents == dict.fromkeys(SYSTEM[:3], init) | {"system_server": running["zygote"]}
    assert sorted(family(init)) == sorted(running.values())
    assert os.getsid(init) == init

    assert amctl(path, "shutdown").returncode == 0
    assert still_running(running.values()) == []
    status = amctl(path, "status")
    assert (status.returncode, "amctl boot" in status.stderr) == (1, True)


def test_killing_init_leaves_nothing_and_its_stale_files_do_no_harm(path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(TESTS), prepend=":")
    with Device(path) as device:
        Process.start("support.zygote_children:spawn", "spawner", 10001, [], ["detached"])
        device.wait_for_log("helper")
        with all_end(family(device.pid_of("init"))):
            os.kill(device.pid_of("init"), signal.SIGKILL)
    assert (path / "run" / "init").exists()

    with Device(path) as device:
        sockets = {
            each: each.stat().st_ino for each in (path / "run").iterdir() if each.is_socket()
        }
        with Device(path) as again:
            assert again.pid_of("init") == device.pid_of("init")
        assert {each: each.stat().st_ino for each in sockets} == sockets
        assert "manager" in ServiceManager.list_services()


@pytest.mark.device_apps("apps/apidemos")
def test_the_death_of_any_system_process_restarts_what_depends_on_it(device):
    init, service = device.pid_of("init"), "com.example.android.apis/.app.RemoteService"
    for name in SYSTEM:
        manager, proxies = ServiceManager.check_service("manager"), [device.bind(service)]
        before, survivors = family(init)[1:], []
        if name in ("zygote", "system_server"):
            what, survivors = "framework", [device.pid_of("binder"), manager.get_debug_pid()]
        else:
            what, proxies = "device", [*proxies, manager]
        device.kill(name)
        assert sorted(still_running(before)) == sorted(survivors)
        device.wait_for_log(rf"Restarting the {what}: {name} \(pid \d+\) was killed by SIGKILL")
        for proxy in proxies:
            with pytest.raises(DeadObjectException):
                proxy.transact(1, Parcel(), Parcel())
    assert device.bind(service).ping_binder()
    assert device.pid_of("init") == init


@pytest.mark.parametrize("lost", ["", "run", "run/init"])
def test_a_device_that_nobody_could_reach_shuts_down(path, lost):
    amctl(path, "boot", check=True)
    with all_end(pids(path).values()):
        if (path / lost).is_dir():
            shutil.rmtree(path / lost)
        else:
            (path / lost).unlink()
    assert not (path / lost).exists()
    assert main.run(["--device", str(path), "shutdown"]) == 0


@pytest.mark.parametrize("moved", ["home/device", "home"])
def test_a_moved_device_shuts_down_and_spares_the_one_that_took_its_place(tmp_path, moved):
    path = tmp_path / "home" / "device"
    amctl(path, "boot", check=True)
    old = pids(path)
    with ExitStack() as stack:
        with all_end(old.values()):
            os.kill(old["init"], signal.SIGSTOP)
            try:
                (tmp_path / moved).rename(tmp_path / "elsewhere")
                new = stack.enter_context(Device(path))
            finally:
                os.kill(old["init"], signal.SIGCONT)
        assert new.pid_of("system_server") not in (None, old["system_server"])
        new.clock.advance(1)


def test_shutting_down_a_copy_of_the_directory_spares_the_device(device, path, run):
    subprocess.run(["cp", "-a", device.path, path], check=True)
    assert "No device is running" in run(f"--device '{path}' shutdown")
    assert "manager" in ServiceManager.list_services()


def test_a_command_waits_for_a_restart(device):
    for name in SYSTEM:
        with all_end([pid := device.pid_of(name)]):
            os.kill(pid, signal.SIGKILL)
        assert "package:android" in amctl(device.path, "pm", "list", "packages").stdout


def test_a_directory_whose_path_is_not_utf8_is_refused(tmp_path):
    with pytest.raises(DeviceError, match="not valid UTF-8"):
        Device(tmp_path / os.fsdecode(b"caf\xe9") / "device").boot()
    assert list(tmp_path.iterdir()) == []


def on_import_from(package, statement, folder):
    """With `folder` on PYTHONPATH, whoever imports a module of this package runs the statement."""
    (folder / "sitecustomize.py").write_text(
        "import signal, sys\n"
        "def hook(event, arguments):\n"
        f"    if event == 'import' and arguments[0].startswith('{package}.'): {statement}\n"
        "sys.addaudithook(hook)\n"
    )


def test_ctrl_c_in_a_boot_ends_quietly_and_leaves_nothing(path, tmp_path):
    os.mkfifo(tmp_path / "fifo")
    stick = f"open({str(tmp_path / 'fifo')!r}, 'w').close(); signal.pause()"
    on_import_from("servicemanager", stick, tmp_path)
    command, stuck = [*AMCTL, "--device", path, "boot"], os.environ | {"PYTHONPATH": str(tmp_path)}
    with subprocess.Popen(command, env=stuck, stderr=subprocess.PIPE) as boot:
        (tmp_path / "fifo").read_bytes()
        with all_end(family(boot.pid)):
            ctrl_c(boot)
        assert (boot.wait(), boot.stderr.read()) == (130, b"")


def test_a_device_outgrows_the_soft_limit_on_descriptors_and_refuses_near_the_hard(path, tmp_path):
    limits = 'ulimit -Sn 24 && ulimit -Hn 320 && exec "$@"'
    subprocess.run(["sh", "-c", limits, "sh", *AMCTL, "--device", path, "boot"], check=True)
    services = (f'<service android:name=".S{n}" android:process=":p{n}"/>' for n in range(12))
    with Device(path) as device:
        device.install(write_app(tmp_path, "com.a", "".join(services)), stand_ins=True)
        bound = [device.bind(f"com.a/.S{n}") for n in range(11)]
        assert psutil.Process(device.pid_of("binder")).num_fds() > 24
        with pytest.raises(DeviceError, match="ulimit -Hn"):
            device.bind("com.a/.S11")
        assert all(binder.ping_binder() for binder in bound)


def test_a_client_that_did_not_do_the_killing_can_connect_again(device):
    manager = ServiceManager.check_service("manager")
    with all_end([driver := device.pid_of("binder")]):
        os.kill(driver, signal.SIGKILL)
    assert not manager.ping_binder()
    assert ServiceManager.wait_for_service("manager").ping_binder()


def test_init_gives_up_on_the_fifth_death_and_says_why(path):
    with Device(path) as device:
        for _ in range(4):
            device.kill("servicemanager")
        with all_end([device.pid_of("init")]), pytest.raises(DeviceError, match="gave up"):
            device.kill("servicemanager")
    assert "servicemanager died 5 times" in amctl(path, "status").stderr


@pytest.mark.parametrize("package", ["servicemanager", "system_server"])
def test_a_daemon_that_cannot_start_fails_the_boot_with_its_traceback(
    tmp_path, monkeypatch, package
):
    on_import_from(package, "raise OSError('broken on purpose')", tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    device, children = Device(), psutil.Process().children()
    with pytest.raises(DeviceError, match=rf"(?s)failed to boot: {package} .*broken on purpose"):
        device.boot()
    assert not os.path.exists(device.path)
    assert psutil.Process().children() == children


def test_a_thread_that_python_starts_in_init_takes_none_of_its_signals(path, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import threading; threading.Thread(target=threading.Event().wait, daemon=True).start()"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.delenv("BINDERPY_TEMPLATE_PID")  # A fork would not have the thread.
    with Device(path) as device:
        init = psutil.Process(device.pid_of("init"))
        assert init.num_threads() == 2
        for _ in range(3):
            device.kill("zygote")
        with all_end(family(init.pid)):
            init.terminate()
    assert not os.path.exists(device.directory.run_path("init"))


def test_neither_a_long_path_nor_a_users_module_gets_in_the_way(tmp_path, monkeypatch):
    for name in SYSTEM:
        (tmp_path / f"{name}.py").write_text("raise SystemExit('shadowed')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    with Device(Path("é" * 60, "x" * 100)) as device:
        monkeypatch.chdir("/")
        assert "manager" in ServiceManager.list_services()
        device.clock.advance(1)


def test_a_private_device_dies_with_its_killed_owner():
    script = (
        "import binderpy; d = binderpy.Device().boot(); print(d.pid_of('init'), d.path); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", script], text=True, **pipes) as owner:
        init, path = owner.stdout.readline().strip().split(maxsplit=1)
        with all_end(family(int(init))):
            owner.kill()
    assert not os.path.exists(path)


def test_a_directory_that_others_can_write_is_refused(tmp_path):
    tmp_path.chmod(0o777)
    with pytest.raises(DeviceError, match="other users can write"):
        Device(tmp_path).boot()
    assert list(tmp_path.iterdir()) == []


def test_a_directory_of_another_user_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: tmp_path.stat().st_uid + 1)
    with pytest.raises(DeviceError, match="belongs to another user"):
        Device(tmp_path).boot()


def test_one_system_service_needs_no_list(tmp_path):
    for one in (tmp_path / "a.py", str(tmp_path / "a.py")):
        assert booting.system_server_args(system_services=one) == [f"system-service={one}"]


def test_a_file_that_the_driver_cannot_make_fails_the_boot_without_a_traceback(path):
    limited = ["sh", "-c", 'ulimit -f 512 && exec "$@"', "sh", *AMCTL, "--device", path, "boot"]
    boot = subprocess.run(limited, capture_output=True, text=True)
    assert (boot.returncode, "File too large" in boot.stderr) == (1, True)
    assert "Traceback" not in boot.stderr
