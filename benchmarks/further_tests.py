"""The tests that `startup.fixture` has pytest run. Each prints the time of its start."""

import os
import time

import pytest

from benchmarks.echo.echo_service import IEcho
from benchmarks.stack import APP, SERVICE, TEXT
from binderpy import Device

pytestmark = pytest.mark.parametrize("number", range(int(os.environ["BENCH_TESTS"])))


@pytest.fixture
def own_environment(number: int, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("BENCH_NUMBER", str(number))


def test_usual(number: int, device: Device) -> None:
    print(f"start={time.perf_counter()} ")
    device.install(APP)
    assert device.bind(SERVICE, IEcho).echo(TEXT) == TEXT


def test_own_environment(number: int, own_environment: None, device: Device) -> None:
    test_usual(number, device)
