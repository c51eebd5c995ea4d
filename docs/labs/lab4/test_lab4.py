"""Marks lab 4. Do not change this file."""

import pytest

from binderpy import DeviceError

SERVER, CLIENT = "com.example.post", "com.example.writer"

pytestmark = pytest.mark.device_apps("server", "client")


@pytest.fixture(autouse=True)
def connected_client(device):
    device.clock.pause()  # A dead service now restarts only when a check moves the clock.
    device.shell(f"start -W {CLIENT}/.WriterActivity")
    device.clock.advance(0)


def write(device, *letters):
    try:
        for letter in letters:
            device.tap(letter)
    except DeviceError:
        raise AssertionError(
            "The client must not crash, though the service can be dead at any call.\n"
            "Catch DeadObjectException around the call, and make no call while there is no proxy."
        ) from None
    except TimeoutError:
        raise AssertionError(
            "The client's main thread never returned from the tap.\n"
            "After DeadObjectException, leave the loop: a new proxy comes only when you return."
        ) from None


def expect_delivered(device, letters, advice):
    device.clock.advance(5)  # Time for the service to restart.
    found = [line.split()[-1] for line in device.logcat() if "Post    : delivered " in line]
    assert found == letters, (
        f"The service should deliver {letters}, but delivered {found}.\n{advice}"
    )


def test_task_1_the_client_does_not_crash(device):
    device.kill(SERVER)
    write(device, "one")


def test_task_2_letters_wait_for_the_restart(device):
    write(device, "one")
    device.kill(SERVER)
    write(device, "two", "three")
    expect_delivered(
        device,
        ["one", "two", "three"],
        "The service was dead when 'two' and 'three' were written.\n"
        "Keep such letters in a list, and send them in on_service_connected, the oldest first.",
    )


@pytest.mark.parametrize("when", ["before_dispatch", "before_reply"])
def test_task_3_a_letter_is_delivered_exactly_once(device, when):
    device.faults.kill("IPost.send", when=when)
    write(device, "one")
    device.clock.advance(5)
    write(device, "one")  # This is a new letter, though it has the same text.
    expect_delivered(
        device,
        ["one", "one"],
        f"The user wrote 'one' twice, and the service died during the first call ({when}).\n"
        "Give each letter one id of its own, and keep both until a call to send has returned.",
    )


def test_task_4_the_client_binds_again_after_a_force_stop(device):
    device.shell(f"force-stop {SERVER}")
    write(device, "one")
    expect_delivered(
        device,
        ["one"],
        "After a force-stop, the system does not restart the service.\n"
        "In on_binding_died, unbind and then bind again.",
    )
    assert device.trace.events("IActivityManager.unbindService", process=CLIENT), (
        "The client did not end its dead binding.\n"
        "In on_binding_died, call self.context.unbind_service(self) before you bind again."
    )
