"""Tests a HAL that is written in C. Run it with `pytest apps/lights`."""

import shutil
import subprocess
from pathlib import Path

import pytest

from binderpy import DeadObjectException, IllegalArgumentException, ServiceManager, aidl

HERE = Path(__file__).parent
ILights = aidl.load("com.example.lights.ILights", include=[HERE / "aidl"])


@pytest.fixture(scope="session")
def hal(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler, cc")
    program = tmp_path_factory.mktemp("lights") / "lights_hal"
    subprocess.run(["cc", "-o", program, HERE / "lights_hal.c"], check=True)
    return program


def connect():
    return ILights.Stub.as_interface(ServiceManager.wait_for_service("lights", 30))


def test_the_hal_keeps_a_level_and_refuses_a_wrong_one(device, hal):
    device.start_daemon(hal, native=True, provides="lights")
    lights = connect()
    lights.set_brightness(80)
    with pytest.raises(IllegalArgumentException, match="from 0 to 255"):
        lights.set_brightness(300)
    assert lights.get_brightness() == 80


def test_init_restarts_a_hal_that_dies_before_its_reply(device, hal):
    device.start_daemon(hal, native=True, provides="lights")
    fault = device.faults.kill("ILights.setBrightness", when="before_reply")
    with pytest.raises(DeadObjectException):
        connect().set_brightness(80)
    fault.wait()
    device.wait_for_log("brightness 80")  # The method ran, but its caller cannot know that.

    device.clock.advance(5)
    assert connect().get_brightness() == 0
