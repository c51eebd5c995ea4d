"""The next test's device boots during this test, and no test can tell that it did."""

from support.inner_pytest import run_pytest
from support.packages import write_app

SERVICE = """
import os
from binderpy import Binder, Service

class Work(Service):
    def on_bind(self, intent):
        for name in ("COLOUR", "PYTEST_CURRENT_TEST"):
            print(f"{name}={os.environ.get(name)}")
        return Binder()
"""

TESTS = """
import glob, select, tempfile
import pytest
from binderpy.device import control
from binderpy.testing import plugin

seen = []

def look(device=None):
    "Returns whether this device was there in the last test, and how many others are there now."
    was_there = bool(device and seen and device.path in seen[-1])
    seen.append(set(glob.glob(f"{tempfile.gettempdir()}/binderpy-*")))
    return was_there, len(seen[-1] - {device and device.path})

def variable(device, name):
    device.install("com.a")
    device.bind("com.a/.Work")
    return device.wait_for_log(f" {name}=").partition(f" {name}=")[2]

@pytest.fixture
def colour(monkeypatch): monkeypatch.setenv("COLOUR", "red")

def test_first(device): assert look(device) == (False, 0)

def test_second(device, request):
    assert look(device) == (False, 1)
    early = request.config.stash[plugin._EARLY_BOOT]._early
    select.select([early.boot._output], [], [])  # It has booted.
    early.device.clock.advance(3600)  # As if this test took an hour.

def test_early(device, request):
    assert look(device) == (True, 1)
    assert device.clock.now() < 3600
    assert variable(device, "PYTEST_CURRENT_TEST") == "test_it.py::test_early (setup)"
    early = request.config.stash[plugin._EARLY_BOOT]._early
    select.select([early.boot._output], [], [])  # It has booted.
    assert control.shutdown(early.device.directory)

def test_after_its_early_device_ended(device): assert look(device) == (False, 1)

@pytest.mark.skip
def test_skipped(device): pass

def test_the_skipped_tests_device_is_gone(): assert look() == (False, 0)
def test_again(device): assert look(device) == (False, 1)

def test_own_environment(colour, device):
    assert look(device) == (False, 0)
    assert variable(device, "COLOUR") == "red"

def test_usual_environment(device): assert variable(device, "COLOUR") == "None"
"""


def test_a_test_gets_the_early_device_only_if_its_own_would_be_the_same(tmp_path, monkeypatch):
    (tmp_path / "test_it.py").write_text(TESTS)
    app = write_app(tmp_path, "com.a", '<service android:name=".Work"/>')
    (app / "work.py").write_text(SERVICE)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    result = run_pytest(tmp_path)
    assert "8 passed, 1 skipped" in result.stdout, result.stdout + result.stderr
    assert not list(tmp_path.glob("binderpy-*"))
