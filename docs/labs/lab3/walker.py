"""Uses the manager as an app does."""

from pathlib import Path

from binderpy import Device

with Device(system_services=[Path(__file__).parent / "steps_service.py"]) as device:
    steps = device.context.get_system_service("steps")
    for _ in range(3):
        steps.walk(4000)
        print("Goal reached:", steps.has_reached(10_000))
