from contextlib import ExitStack

import pytest

from binderpy.device import booting


@pytest.fixture
def quick_boots(monkeypatch):
    """`amctl boot` in this process forks its device from the template. It ends with the test."""
    boot = booting.boot

    def owned_boot(directory, args, **options):
        if options:  # A Device stops its own init.
            return boot(directory, args, **options)
        if init := boot(directory, args, owned=True):
            inits.callback(init.stop)
        return init

    monkeypatch.setattr(booting, "boot", owned_boot)
    with ExitStack() as inits:
        yield
