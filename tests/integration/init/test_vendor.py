import re
import shutil

import pytest
from support.paths import ROOT

from binderpy import (
    Binder,
    Device,
    DeviceError,
    IllegalArgumentException,
    RuntimeException,
    ServiceManager,
    aidl,
)
from binderpy import SystemProperties as Properties
from binderpy.base import requests
from binderpy.base.platform.polling import wait_readable
from binderpy.device import control
from binderpy.init import daemons

SERVE = """
import os, sys
from binderpy import *
print("args", sys.argv[2:], os.environ.get("COLOUR"), Process.my_uid())
ServiceManager.add_service(sys.argv[1], Binder())
Binder.join_thread_pool()
"""
WAITS = """
from binderpy import *
class Lamp(SystemService):
    def on_start(self):
        assert ServiceManager.wait_for_service("lamp", 30)
"""
ACTIONS = """
service one /vendor/bin/idle
    class hal
    onrestart setprop vendor.restarted ${init.svc.one}
service two /vendor/bin/idle
    class hal
    disabled
service fragile /vendor/bin/idle
    disabled
    critical
on property:sys.boot_completed=1
    setprop ro.vendor.ready yes
    mkdir /data/vendor/one
on property:vendor.two=1
    start two
on property:vendor.two=0
    stop two
on property:vendor.loop=*
    setprop vendor.loop again
"""


@pytest.fixture
def folder(tmp_path):
    def write(**files):
        for name, text in files.items():
            path = tmp_path / "vendor" / name.replace("_", ".")
            path.parent.mkdir(exist_ok=True)
            path.write_text(text)
            path.chmod(0o755)
        return path.parent

    return write


def states(*names):
    return [Properties.get(f"init.svc.{name}") for name in names]


def test_a_hal_starts_before_the_framework_and_again_after_a_reboot(folder, tmp_path):
    rc = "service lamp /vendor/bin/hw/serve lamp ${ro.build.version.sdk}\n"
    vendor = folder(a_rc=rc + " class hal\n user wifi\n setenv COLOUR red", serve_py=SERVE)
    (tmp_path / "waits.py").write_text(WAITS)
    with Device(vendor=vendor, system_services=[tmp_path / "waits.py"]) as device:
        device.wait_for_log(re.escape("args ['34'] red 1010"))
        Properties.set("vendor.a", "1")
        Properties.set("persist.vendor.a", "0x10")
        device.reboot()
        assert ServiceManager.check_service("lamp").get_debug_pid() == device.pid_of("lamp")
        assert [Properties.get_int(key, -1) for key in ("vendor.a", "persist.vendor.a")] == [-1, 16]


def test_properties_and_actions_control_the_services(folder):
    with Device(vendor=folder(a_rc=ACTIONS, idle="#!/bin/sh\nexec sleep 60\n")) as device:
        device.clock.pause()
        assert states("one", "two") == ["running", ""]
        assert sum("Passed over" in line and "mkdir" in line for line in device.logcat()) == 1
        assert Properties.get_boolean("ro.vendor.ready", False)
        with pytest.raises(RuntimeException, match="read-only"):
            Properties.set("ro.vendor.ready", "no")
        with pytest.raises(RuntimeException, match="no daemon 'three'"):
            Properties.set("ctl.start", "three")
        for key, value, expected in (
            ("vendor.two", "1", ["running", "running"]),
            ("vendor.two", "0", ["running", "stopped"]),
            ("ctl.stop", "one", ["stopped", "stopped"]),
            ("ctl.start", "one", ["running", "stopped"]),
            ("ctl.restart", "one", ["restarting", "stopped"]),
        ):
            Properties.set(key, value)
            assert states("one", "two") == expected
        assert Properties.get("vendor.restarted") == "restarting"
        device.clock.advance(4.9)
        assert device.pid_of("one") is None
        Properties.set("vendor.loop", "1")
        device.wait_for_log("a.rc:19: actions trigger each other without end")
        for _ in range(4):
            Properties.set("ctl.start", "fragile")
            device.kill("fragile")
        Properties.set("ctl.start", "fragile")
        with control.watching_init(device.directory) as ended:
            requests.signal_process(device.directory, device.pid_of("fragile"), 9, "test")
            assert wait_readable([ended], 30)
        with pytest.raises(DeviceError, match="the critical service fragile died 5 times"):
            device.pid_of("one")


def test_a_mistake_in_a_file_fails_the_boot(folder):
    with pytest.raises(DeviceError, match=r"failed to boot: .*a\.rc:2: unknown option 'clas'"):
        Device(vendor=folder(a_rc="service a /bin/a\n clas hal")).boot()


def test_a_stable_binder_needs_a_declared_name_once_the_device_has_any(device, folder):
    vendor = folder(IA_aidl="@VintfStability interface IA {}")
    stable = aidl.load("IA", [vendor])
    device.fake("a.IA/fake", stable)
    assert ServiceManager.is_declared("a.IA/fake")
    ServiceManager.add_service("a.IA/early", stable.Stub())
    device.declare("a.IA/default")
    with pytest.raises(IllegalArgumentException, match=r"nearest declared name is a\.IA/default"):
        ServiceManager.add_service("a.IA/defualt", stable.Stub())
    ServiceManager.add_service("a.IA/unstable", Binder())
    assert ServiceManager.wait_for_declared_service("a.IA/unstable") is None
    assert ServiceManager.get_declared_instances("a.IA") == ["default", "fake"]
    with pytest.raises(DeviceError, match="not the name of a HAL instance"):
        device.declare("a.IA")


def test_a_wait_in_vain_says_why(device, folder):
    rc = "service {0} /bin/{0}\n interface aidl a.IA/{0}\n disabled\n oneshot\n"
    text = rc.format("broken") + rc.format("missing") + "service classless /bin/broken\n"
    vendor = folder(a_rc=text, other="#!/bin/sh\necho no sensor\nexit 3\n")
    assert len(device.load_rc(vendor / "a.rc", programs={"broken": vendor / "other"})) == 3
    with pytest.raises(DeviceError, match=r"a\.rc:1: ignored duplicate .* add `override`"):
        device.load_rc(vendor / "a.rc")
    Properties.set("ctl.start", "broken")
    device.wait_for_log("exited with status 3")
    for name, reason in (
        ("a.IA/missing", "cannot find '/bin/missing'"),
        ("a.IA/none", "not declared .* no .rc service .* status 3: no sensor .* `class hal`"),
    ):
        assert ServiceManager.wait_for_service(name, 0) is None
        device.wait_for_log(f"Waited 0 s for {name} .*{reason.replace(' .* ', '.*')}")


def test_a_stop_and_a_shutdown_let_a_daemon_clean_up(folder, tmp_path):
    cleans = "import atexit, sys\nfrom binderpy import *\n"
    cleans += f"atexit.register(lambda: open('{tmp_path}/' + sys.argv[1], 'w').close())\n"
    deaf = "import signal\nsignal.signal(signal.SIGTERM, signal.SIG_IGN)\n"
    vendor = folder(cleans_py=cleans + SERVE, deaf_py=deaf + SERVE)
    with Device() as device:
        for name, script in (("a", "cleans.py"), ("b", "cleans.py"), ("c", "deaf.py")):
            device.start_daemon(vendor / script, name, args=[name], provides=name)
        device.stop_daemon("a")
        assert (tmp_path / "a").exists() and not (tmp_path / "b").exists()
        device.wait_for_log(r"Daemon a .* killed by SIGTERM")
        device.stop_daemon("c")
        device.wait_for_log(f"Killing c: SIGTERM did not end it in {daemons.GRACE_SECONDS:g} s")
        assert ServiceManager.check_service("c") is None
    assert (tmp_path / "b").exists()


def test_stored_properties_open_and_newer_ones_are_refused(tmp_path):
    (tmp_path / "system").mkdir()
    (tmp_path / "format").write_text("binderpy device 1\n")
    shutil.copy(
        ROOT / "tests/stored/properties-1.json", store := tmp_path / "system/properties.json"
    )
    with Device(tmp_path):
        assert Properties.get("persist.vendor.lamp.mode") == "dim"
    store.write_text('{"version": 2}')
    with pytest.raises(DeviceError, match="from a newer binderpy"):
        Device(tmp_path).boot()
