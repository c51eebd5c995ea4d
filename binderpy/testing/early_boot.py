"""Booting the next test's device while this test runs. A test seldom uses more than one core.

A test gets the early device only if a boot of its own would have been the same. So nobody has used
the device, it has the environment that the test's fixtures have set, and its uptime begins anew.
"""

import os
import tempfile
from contextlib import suppress
from typing import NamedTuple

import pytest

from binderpy.base.clock import Clock
from binderpy.base.errors import DeviceError
from binderpy.base.files import delete_tree
from binderpy.device import booting, control, coverage, templates
from binderpy.device.device import Device

_CURRENT_TEST = "PYTEST_CURRENT_TEST"


class _Early(NamedTuple):
    test: pytest.Item
    device: Device
    boot: booting.Boot


class EarlyBoot:
    def __init__(self) -> None:
        self._early: _Early | None = None
        self._conditions: object = None  # Those of the last test that asked for a device.
        self._conditions_repeat = False

    def new_device(self, test: pytest.Item) -> Device:
        """Get the device that has booted for this test, or else one that has yet to boot."""
        before, self._conditions = self._conditions, _conditions(test)
        self._conditions_repeat = self._conditions == before
        if (early := self._early) and early.test is test and self._conditions_repeat:
            with suppress(DeviceError):  # An ordinary boot then works, or says what is wrong.
                init = early.boot.finish()
                control.await_ready(early.device.directory)  # It may have died since.
                Clock.open(early.device.directory).restart()  # The last test may have been slow.
                early.device.adopt(init)
                self._early = None
                return early.device
        self.discard()
        return Device()

    def begin(self, test: pytest.Item, next_test: pytest.Item) -> None:
        """Begin the boot for `next_test`, unless it is likely to be wasted."""
        if self._early or not self._conditions_repeat:
            return
        uses_device = "device" in getattr(next_test, "fixturenames", ())
        if not uses_device or next_test.get_closest_marker("device_vendor"):
            return
        device, environment = Device(), _environment(test, next_test.nodeid)
        try:
            boot = booting.begin_private(device.directory, coverage.boot_options(), environment)
        except (DeviceError, OSError):
            _delete(device)
        except BaseException:  # After Ctrl-C too, leave no directory.
            _delete(device)
            raise
        else:
            self._early = _Early(next_test, device, boot)

    def discard(self, unless_for: pytest.Item | None = None) -> None:
        if (early := self._early) and early.test is not unless_for:
            self._early = None
            early.boot.abandon()
            _delete(early.device)


def _conditions(test: pytest.Item) -> object:
    """A value that changes with all that a private device takes from this process."""
    environment = _environment(test, "")
    return (
        environment,
        templates.key_for(environment),
        tempfile.gettempdir(),
        coverage.boot_options(),
    )


def _environment(test: pytest.Item, name: str) -> dict[str, str]:
    """The environment that a device would get now, if the test had this name."""
    environment = booting.device_environment()
    environment[_CURRENT_TEST] = os.environ.get(_CURRENT_TEST, "").replace(test.nodeid, name)
    return environment


def _delete(device: Device) -> None:
    with suppress(OSError):
        delete_tree(device.path)
