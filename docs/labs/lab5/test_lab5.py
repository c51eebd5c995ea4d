"""Marks lab 5. Do not change this file."""

import printer_tests
import pytest
from printer_client import IPrinter, Scans, print_glossy

pytestmark = pytest.mark.device_apps(".")


@pytest.fixture
def printer(device):
    return device.bind("com.example.printer/.PrinterService", IPrinter)


def test_task_1_both_tests_explore():
    for test in printer_tests.test_printing, printer_tests.test_scanning:
        assert "explore" in [mark.name for mark in getattr(test, "pytestmark", [])], (
            f"In printer_tests.py, {test.__name__} tries only one order.\n"
            "Write @pytest.mark.explore(runs=10) on the line above it."
        )


def test_task_2_the_client_waits_until_the_paper_is_set(device, printer):
    with device.trace.capture() as trace:
        result = print_glossy(printer, "cat.jpg")
    assert not any(call.oneway for call in trace.find("IPrinter.setPaper")), (
        "printPhoto can still overtake setPaper, because the client does not wait for that call.\n"
        "Look at how IPrinter.aidl declares it."
    )
    assert result == "cat.jpg on glossy paper", f"The printer printed {result}."


@pytest.mark.explore(runs=7)
def test_task_3_a_scan_is_known_in_every_order(printer):
    assert "sleep" not in Scans.on_scanned.__code__.co_names, (
        "A sleep in on_scanned only makes the race less likely.\n"
        "Remove it, and change what the lock protects in start."
    )
    scans = Scans(printer)
    scans.start("passport")
    assert scans.one_has_ended.wait(10), "The scan did not end. Is the lock still held?"
    assert scans.ended == ["passport"], (
        f"The client noted the end of {scans.ended}.\n"
        "on_scanned must not look for the name before start has stored it."
    )
