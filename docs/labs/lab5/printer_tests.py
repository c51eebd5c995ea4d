"""The tests that the client's author wrote. Each gets a new device with the service installed."""

import pytest
from printer_client import IPrinter, Scans, print_glossy

pytestmark = pytest.mark.device_apps(".")


@pytest.fixture
def printer(device):
    return device.bind("com.example.printer/.PrinterService", IPrinter)


def test_printing(printer):
    result = print_glossy(printer, "cat.jpg")
    assert result == "cat.jpg on glossy paper", f"The printer printed {result}."


def test_scanning(printer):
    scans = Scans(printer)
    scans.start("passport")
    assert scans.one_has_ended.wait(10), "The scan did not end."
    assert scans.ended == ["passport"], f"The client noted the end of {scans.ended}."
