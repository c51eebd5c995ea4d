"""Marks lab 1. Do not change this file."""

import pytest
from catch import CALL, catch

from binderpy import DeviceError

pytestmark = pytest.mark.device_apps(".")


def order(device, *drinks):
    device.shell("start -W com.example.kettle/.KettleActivity")
    for drink in drinks:
        device.tap(drink)
    device.clock.advance(0)  # Waits until the device has nothing left to do.


def test_task_1_the_service_is_declared(device):
    assert "KettleService" in device.shell("pm dump com.example.kettle"), (
        "The system does not know KettleService.\n"
        "Add a <service> element for it to AndroidManifest.xml.\n"
        'If you have added one, check its spelling: android:name=".KettleService".'
    )
    order(device)  # Android starts a service only for an app that is in use.
    device.shell("startservice -W com.example.kettle/.KettleService --es drink tea")
    assert device.pid_of("com.example.kettle:kitchen"), (
        "The service runs, but not in the process com.example.kettle:kitchen.\n"
        'Give its <service> element the attribute android:process=":kitchen".'
    )


def test_task_2_a_tap_starts_the_service(device):
    order(device)
    with device.trace.capture() as trace:
        device.tap("tea")
    assert trace.find("onStartCommand"), (
        "A tap did not start the service.\n"
        "In on_click, make an Intent for KettleService and pass it to self.start_service."
    )
    intent = trace.find("IActivityManager.startService")[0].details["service"]
    assert "(has extras)" in intent, (
        "The service starts, but its Intent has no extra.\n"
        'Call put_extra("drink", name) before you pass the Intent to self.start_service.'
    )


def test_task_3_the_service_logs_each_order(device):
    order(device, "tea", "coffee")
    log = [line.partition(": ")[2] for line in device.logcat() if " Kettle " in line]
    assert "order 1: tea" in log and "order 2: coffee" in log, (
        "After two taps, the log should have 'order 1: tea' and 'order 2: coffee'.\n"
        f"With the tag Kettle it has {log}.\n"
        'In on_start_command, call Log.i("Kettle", ...) with exactly that text.\n'
        'If the drink is None, check that both files spell the extra as "drink".'
    )


def test_task_4_the_service_is_caught_on_the_pending_list(device):
    assert "KettleService" in device.shell("pm dump com.example.kettle"), "Finish task 1 first."
    try:
        records = catch(device)
    except (DeviceError, TimeoutError, ValueError) as error:
        raise AssertionError(f"The call {CALL} could not be held.\n{error}") from None
    assert "Pending services:" in records, (
        f"While {CALL} is held, the service is not on the pending list.\n"
        "In the trace, find the call that the new process makes before mPendingServices.remove."
    )
