"""ActivityOptions: whether an app lends its right to start activities to a PendingIntent."""

from typing import Self

from binderpy.os.bundle import Bundle

_MODE_KEY = "android.pendingIntent.backgroundActivityAllowed"


class ActivityOptions:
    MODE_BACKGROUND_ACTIVITY_START_SYSTEM_DEFINED = 0
    MODE_BACKGROUND_ACTIVITY_START_ALLOWED = 1
    MODE_BACKGROUND_ACTIVITY_START_DENIED = 2

    def __init__(self, options: Bundle | None = None) -> None:
        self._mode = 0 if options is None else options.get_int(_MODE_KEY)

    @classmethod
    def make_basic(cls) -> Self:
        return cls()

    def set_pending_intent_background_activity_start_mode(self, state: int) -> Self:
        self._mode = state
        return self

    def get_pending_intent_background_activity_start_mode(self) -> int:
        return self._mode

    def to_bundle(self) -> Bundle:
        """Make the `options` of `PendingIntent.send`."""
        return Bundle({_MODE_KEY: self._mode})
