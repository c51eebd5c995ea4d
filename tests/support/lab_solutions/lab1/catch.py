"""Stops a start half-way, and prints what the activity manager knows at that moment."""

from pathlib import Path

from binderpy import Device

CALL = "IActivityManager.attachApplication"


def catch(device):
    """Presses a button, and returns the activity manager's records while CALL is held."""
    device.shell("start -W com.example.kettle/.KettleActivity")
    with device.faults.hold(CALL, process="com.example.kettle:kitchen") as hold:
        device.tap("tea")
        hold.wait()
        return device.shell("dumpsys activity services")


if __name__ == "__main__":
    with Device() as device:
        device.install(Path(__file__).parent)
        print(catch(device))
