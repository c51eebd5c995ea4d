"""A device directory for the tests of binderpy.base."""

import pytest

from binderpy.base import current
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory


@pytest.fixture
def directory(tmp_path):
    """A selected device directory with a clock, and no daemons."""
    directory = DeviceDirectory(tmp_path / "a device")
    directory.create()
    directory.reset_run()
    Clock.create(directory)
    before = current.selected()
    current.select(directory)
    yield directory
    current.select(*before)
    Clock.forget()
