import os
from contextlib import suppress

import pytest
from support.components import receiver
from support.packages import manifest
from support.paths import ROOT

from binderpy import (
    AlarmManager,
    Context,
    Device,
    DeviceError,
    HelloWorldManager,
    Intent,
    ServiceManager,
)
from binderpy.app.runtime.manager_check import try_constructor
from binderpy.os.interfaces.i_hello_world import IHelloWorld

HEAD = "from binderpy import *\n\nclass Mine(SystemService):\n"


def test_the_built_in_managers(device):
    context = device.context
    hello = context.get_system_service(Context.HELLO_SERVICE)
    assert hello is context.get_system_service(HelloWorldManager)
    hello.print_hello()
    device.wait_for_log(rf" {device.pid_of('system_server')} .* Hello,World")
    assert isinstance(context.get_system_service(Context.ALARM_SERVICE), AlarmManager)
    assert context.get_system_service("nothing") is context.get_system_service(int) is None

    package = device.install(ROOT / "apps" / "apidemos")
    assert context.get_package_manager().get_package_uid(package) == 10000
    device.bind(f"{package}/.app.RemoteService")
    manager = context.get_system_service(Context.ACTIVITY_SERVICE)
    [service] = manager.get_running_services()
    assert [each.pid for each in manager.get_running_app_processes()] == [service.pid]
    memories = manager.get_process_memory_info([service.pid, -1])
    assert [memory.total_rss > 0 for memory in memories] == [True, False]


def test_a_service_gets_its_phases_and_a_context_and_apps_get_its_manager(tmp_path):
    folder = tmp_path / "my services"
    (app := folder / "app").mkdir(parents=True)
    (folder / "managers.py").write_text(
        "class Pinger:\n    def __init__(self, context, binder):\n"
        "        self.text = f'{context.get_package_name()} pings {binder.ping_binder()}'\n"
    )
    (folder / "mine-1.py").write_text(
        "from .managers import Pinger\n" + HEAD + "    phases = []\n"
        "    def on_start(self):\n        self.publish_binder_service('mine', Binder(), Pinger)\n"
        "    def on_boot_phase(self, phase):\n        self.phases.append(phase)\n"
        "        up = Intent('UP').put_extra('at', str(self.phases))\n"
        "        self.get_context().send_sticky_broadcast(up)\n"
    )
    (app / "AndroidManifest.xml").write_text(manifest("com.a", receiver("R")))
    (app / "r.py").write_text(
        "from binderpy import *\nclass R(BroadcastReceiver):\n"
        "    def on_receive(self, context, intent):\n"
        "        up = context.register_receiver(None, IntentFilter('UP')).get_string_extra('at')\n"
        "        Log.i('R', context.get_system_service('mine').text + up)\n"
    )
    with Device(system_services=[folder / "mine-1.py"]) as device:
        device.install(app)
        device.context.send_broadcast(Intent().set_class_name("com.a", "com.a.R"))
        device.wait_for_log(r"com.a pings True\[500, 550, 600, 1000\]")


@pytest.mark.parametrize(
    ("source", "report"),
    [
        (None, "a system service is a Python file"),
        ("x = 1", "defines no subclass of binderpy.SystemService"),
        ("def (", r'mine.py", line 1.*SyntaxError'),
        (HEAD + " def on_start(self): 1 / 0", r'mine.py", line 4, in on_start.*ZeroDivisionError'),
        (HEAD + " def on_boot_phase(self, phase): exit(0)", "phase 500.*SystemExit"),
        (
            HEAD + " def on_start(self): self.publish_binder_service('alarm', Binder())",
            "a service called 'alarm' already; give yours another name",
        ),
        (
            HEAD + " def on_start(self): self.publish_binder_service('m', Binder(), M)\n"
            "class M:\n def __init__(self, service): pass",
            r"M cannot be built.*def __init__\(self, context, binder\)",
        ),
        (
            HEAD + " def on_start(self): self.publish_binder_service('m', Binder(), M)\n"
            "class M:\n def __init__(self, context, binder): self.service = IMine(binder)",
            r"M cannot be built.*as_interface.*line 6.*NameError",
        ),
    ],
)
def test_a_service_that_fails_ends_the_boot_with_its_own_traceback(tmp_path, source, report):
    if source is not None:
        (tmp_path / "mine.py").write_text(source)
    device = Device(system_services=[tmp_path / "mine.py"])
    with pytest.raises(DeviceError, match=f"(?s){report}") as failure, device:
        pass
    assert f"{ROOT}{os.sep}system_server" not in str(failure.value)


def test_a_users_service_replaces_a_built_in_one_and_apps_still_run(tmp_path):
    names = [
        "content",
        "deviceidle",
        "hello",
        "jobscheduler",
        "notification",
        "power",
        "uri_grants",
    ]
    (tmp_path / "mine.py").write_text(
        HEAD + f" def on_start(self):\n  for name in {names}:\n"
        "   self.publish_binder_service(name, Binder('mine'))\n"
    )
    with Device(system_services=[tmp_path / "mine.py"]) as device:
        for name in names:
            assert ServiceManager.check_service(name).get_interface_descriptor() == "mine"
        package = device.install(ROOT / "apps" / "apidemos")
        device.bind(f"{package}/.app.RemoteService")
        assert device.pid_of(f"{package}:remote")


def test_the_check_of_a_manager_calls_neither_its_service_nor_its_context():
    reached = []

    class Listening:
        def __init__(self, context, binder):
            IHelloWorld.Stub.as_interface(binder).print_hello()
            reached.append("the service")

    class Receiving:
        def __init__(self, context, binder):
            with suppress(Exception):
                context.register_receiver(None, None)
            reached.append("the context")

    try_constructor(Listening)
    try_constructor(Receiving)
    assert reached == []


def test_a_service_that_fails_in_a_restart_is_left_out(tmp_path):
    (tmp_path / "mine.py").write_text(
        HEAD + " def on_start(self):\n  open(__file__ + '.ran', 'x').close()\n"
        "  self.publish_binder_service('mine', Binder())\n"
    )
    with Device(system_services=[tmp_path / "mine.py"]) as device:
        assert ServiceManager.check_service("mine")
        device.kill("system_server")
        device.wait_for_log("FileExistsError")
        assert ServiceManager.check_service("mine") is None
        assert ServiceManager.check_service("hello")
