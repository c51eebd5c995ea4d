"""Which of a device's troubles fail a test."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.base.records.unreported_failures import Kind

if TYPE_CHECKING:
    from collections.abc import Collection

    from binderpy.device.device import Device

EXPECTABLE = tuple(kind.value for kind in Kind if kind != Kind.TEST_BUG)
_MAX_SHOWN = 10


def unexpected(device: Device, expected: Collection[str]) -> list[str]:
    return [
        text + f'\n  If that is meant: @pytest.mark.device_expects("{kind}")' * (kind in EXPECTABLE)
        for kind, text in device._troubles.read()
        if kind not in expected
    ][:_MAX_SHOWN]
