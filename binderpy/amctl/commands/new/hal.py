"""A vendor folder for a HAL's interfaces: a program, its `.rc` file, its fragment and a test."""

from textwrap import indent

from binderpy.aidl.names import Namespace, snake_case
from binderpy.amctl.commands.new import skeleton
from binderpy.amctl.commands.new.project import Interface

_PROGRAM = """\
from pathlib import Path

from binderpy import Binder, ServiceManager, aidl

ROOTS = [Path(__file__).parent / root for root in {roots!a}]
{loads}

{classes}

if __name__ == "__main__":
{additions}    Binder.join_thread_pool()
"""
_RC = """\
# For a lazy HAL, add `disabled` and `oneshot` here. In the program, replace each add_service with
# LazyServiceRegistrar.get_instance().register_service(binder, name).
service {service} /vendor/bin/hw/{program}
{interfaces}    class hal
    user nobody
    group nobody
"""
_HAL = """\
    <hal format="aidl">
        <name>{package}</name>
        <version>{version}</version>
        <fqname>{name}/default</fqname>
    </hal>
"""
_TEST = """\
import pytest

from binderpy import ServiceManager

SERVICE = "{service}"
NAMES = [
{names}]

pytestmark = pytest.mark.device_vendor(".")


def test_each_declared_instance_is_served(device):
    for name in NAMES:
        assert ServiceManager.wait_for_declared_service(name, timeout=30).ping_binder()


def test_init_restarts_the_hal_after_its_death(device):
    old = ServiceManager.wait_for_declared_service(NAMES[0], timeout=30)
    device.kill(SERVICE)
    device.clock.advance(5)  # init starts a service at most once in five seconds.
    assert device.pid_of(SERVICE) is not None
    assert ServiceManager.wait_for_declared_service(NAMES[0], timeout=30) is not old
"""


def served(interfaces: list[Interface]) -> list[Interface]:
    """The interfaces that a HAL would add to servicemanager. An app's AIDL has none."""
    stable = [each for each in interfaces if each.is_vintf and "." in each.qualified_name]
    return [each for each in stable if not each.is_passed] or stable


def write(interfaces: list[Interface], roots: list[str], test: str) -> dict[str, bytes]:
    package = interfaces[0].qualified_name.rpartition(".")[0]
    program, service = f"{package}-service", f"vendor.{snake_case(interfaces[0].stem)[:60]}-default"
    names = [f"{each.qualified_name}/default" for each in interfaces]
    lines = "".join(f"    interface aidl {name}\n" for name in names)
    hals = "".join(
        _HAL.format(
            package=each.qualified_name.rpartition(".")[0],
            version=each.version or 1,
            name=each.name,
        )
        for each in interfaces
    )
    files = {
        f"{program}.py": _program(interfaces, roots),
        f"{program}.rc": _RC.format(service=service, program=program, interfaces=lines),
        f"{program}.xml": f'<manifest version="1.0" type="device">\n{hals}</manifest>\n',
        test: _TEST.format(service=service, names="".join(f'    "{name}",\n' for name in names)),
    }
    return {path: text.encode() for path, text in files.items()}


def _program(interfaces: list[Interface], roots: list[str]) -> str:
    space = Namespace(["Path", "Binder", "ServiceManager", "aidl", "ROOTS"])
    loads, classes, additions = "", [], ""
    for each in interfaces:
        name, stub = space.claim(each.name), space.claim(each.stem or "Hal")
        version = "" if each.version else ', version=1, hash="notfrozen"'  # As Android's build.
        loads += f'{name} = aidl.load("{each.qualified_name}", ROOTS{version})\n'
        classes.append(f"class {stub}({name}.Stub):\n{indent(skeleton.stub_body(each), '    ')}")
        additions += f'    ServiceManager.add_service("{each.qualified_name}/default", {stub}())\n'
    return _PROGRAM.format(
        roots=roots, loads=loads, classes="\n\n".join(classes), additions=additions
    )
