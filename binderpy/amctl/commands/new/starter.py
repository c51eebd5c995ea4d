"""The app that `amctl new` writes when it is given nothing to start from."""

from binderpy.aidl.errors import AidlError
from binderpy.aidl.frontend.check import check_name
from binderpy.aidl.frontend.parser import parse

MANIFEST = """\
<?xml version="1.0" encoding="utf-8"?>
<manifest xmlns:android="http://schemas.android.com/apk/res/android"
    package="{package}">
    <application>
{services}
    </application>
</manifest>
"""
SERVICE = '        <service android:name=".{name}" android:exported="true" />'

_INTERFACE = """\
package {package};

interface IGreeter {{
    String greet(String name);
}}
"""

_CODE = """\
from binderpy import Log, Service, aidl

IGreeter = aidl.load("{package}.IGreeter")


class Greeter(IGreeter.Stub):
    def greet(self, name):
        return f"Hello, {{name}}!"


class GreeterService(Service):
    def on_start_command(self, intent, flags, start_id):
        Log.i("Greeter", f"onStartCommand {{start_id}}")
        return Service.START_STICKY

    def on_bind(self, intent):
        return Greeter()
"""

_TEST = """\
import pytest

from binderpy import DeadObjectException, aidl

IGreeter = aidl.load("{package}.IGreeter")
SERVICE = "{package}/.GreeterService"

pytestmark = pytest.mark.device_apps(".")


def test_it_greets(device):
    assert device.bind(SERVICE, IGreeter).greet("Ada") == "Hello, Ada!"


def test_it_comes_back_after_dying_in_a_call(device):
    greeter = device.bind(SERVICE, IGreeter)
    device.faults.kill("IGreeter.greet", when="before_reply")
    with pytest.raises(DeadObjectException):
        greeter.greet("Ada")
    device.clock.advance(2)
    assert device.bind(SERVICE, IGreeter).greet("Ada") == "Hello, Ada!"
"""


def write(package: str, test: str) -> dict[str, bytes]:
    path = f"aidl/{package.replace('.', '/')}/IGreeter.aidl"
    templates = {
        "AndroidManifest.xml": MANIFEST,
        path: _INTERFACE,
        "greeter_service.py": _CODE,
        test: _TEST,
    }
    services = SERVICE.format(name="GreeterService")
    files = {
        name: text.format(package=package, services=services).encode()
        for name, text in templates.items()
    }
    _check(path, files[path])
    return files


def is_name(word: str) -> bool:
    """Whether AIDL allows the word as a part of a package's name."""
    try:
        _check("", _INTERFACE.format(package=f"com.{word}").encode())
    except AidlError:
        return False
    return True


def _check(path: str, interface: bytes) -> None:
    """Raise AidlError if the package has one of AIDL's keywords or reserved words in it."""
    document = parse(path, interface)
    (declaration,) = document.declarations
    declaration.qualified_name = f"{document.package}.{declaration.name}"
    check_name(declaration)
