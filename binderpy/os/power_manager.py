"""PowerManager: wake locks. A device never sleeps, but it checks them and shows who holds one.

A WakeLock counts its acquires in the app. system_server hears only whether it is held.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

from binderpy.base.left_out import explains_left_out
from binderpy.binder.binder import Binder
from binderpy.os.handler import Handler, runner_of
from binderpy.os.interfaces.i_power_manager import IPowerManager
from binderpy.os.system_failures import calls_system
from binderpy.wire.exceptions import IllegalArgumentException, RuntimeException
from binderpy.wire.ibinder import IBinder

LEVEL_MASK = 0xFFFF
LEVEL_NAMES = {
    0x01: "PARTIAL_WAKE_LOCK",
    0x06: "SCREEN_DIM_WAKE_LOCK",
    0x0A: "SCREEN_BRIGHT_WAKE_LOCK",
    0x1A: "FULL_WAKE_LOCK",
    0x20: "PROXIMITY_SCREEN_OFF_WAKE_LOCK",
}


def validate_wake_lock(level_and_flags: int, tag: str | None) -> None:
    if level_and_flags & LEVEL_MASK not in LEVEL_NAMES:
        raise IllegalArgumentException("Must specify a valid wake lock level.")
    if tag is None:
        raise IllegalArgumentException("The tag must not be null.")


@explains_left_out
class PowerManager:
    """What `get_system_service(Context.POWER_SERVICE)` returns."""

    PARTIAL_WAKE_LOCK = 0x01
    SCREEN_DIM_WAKE_LOCK = 0x06
    SCREEN_BRIGHT_WAKE_LOCK = 0x0A
    FULL_WAKE_LOCK = 0x1A
    PROXIMITY_SCREEN_OFF_WAKE_LOCK = 0x20

    ACQUIRE_CAUSES_WAKEUP = 0x10000000
    ON_AFTER_RELEASE = 0x20000000

    def __init__(self, context: Any, binder: IBinder) -> None:
        self._service = IPowerManager.Stub.as_interface(binder)
        self._package = context.get_package_name()
        self._handler = Handler(context.get_main_looper())

    def new_wake_lock(self, level_and_flags: int, tag: str) -> WakeLock:
        validate_wake_lock(level_and_flags, tag)
        return self.WakeLock(self._service, self._handler, (level_and_flags, tag, self._package))

    @calls_system
    def is_ignoring_battery_optimizations(self, package_name: str) -> bool:
        """Whether the app is on the power allow list."""
        return self._service.is_ignoring_battery_optimizations(package_name)

    # A device is always awake, and has no battery to save.

    def is_interactive(self) -> bool:
        return True

    def is_device_idle_mode(self) -> bool:
        return False

    def is_power_save_mode(self) -> bool:
        return False

    @explains_left_out
    class WakeLock:
        """Needs WAKE_LOCK. It is held until there has been a release for each acquire."""

        def __init__(
            self, service: IPowerManager, handler: Handler, request: tuple[int, str, str]
        ) -> None:
            self._service, self._handler = service, handler
            self._flags, self._tag, self._package = request
            self._token, self._lock = Binder(), threading.RLock()
            self._held, self._counted = False, True
            # A timeout lowers only the first count, so a release after it is no error.
            self._holds = self._unreleased = 0
            self._tell_listener: Callable[[bool], object] | None = None

        def set_reference_counted(self, value: bool) -> None:
            """With False, one release undoes any number of acquires."""
            self._counted = value

        @calls_system
        def acquire(self, timeout: int | None = None) -> None:
            """`timeout`, in milliseconds, releases this acquire by itself."""
            with self._lock:
                self._holds += 1
                self._unreleased += 1
                if not self._counted or self._holds == 1:
                    self._handler.remove_callbacks_and_messages(self)
                    self._service.acquire_wake_lock(
                        self._token, self._flags, self._tag, self._package
                    )
                    self._set_held(True)
                if timeout is not None:
                    self._handler.post_delayed(self._drop_one_hold, self, timeout)

        def release(self, flags: int = 0) -> None:
            """Java's one flag is for the proximity sensor, which never reports here."""
            with self._lock:
                self._unreleased -= 1
                self._drop_one_hold()
                if self._counted and self._unreleased < 0:
                    raise RuntimeException(f"WakeLock under-locked {self._tag}")

        @calls_system
        def _drop_one_hold(self) -> None:
            with self._lock:
                self._holds = max(self._holds - 1, 0)
                if self._held and not (self._counted and self._holds):
                    self._handler.remove_callbacks_and_messages(self)
                    self._service.release_wake_lock(self._token)
                    self._set_held(False)

        def is_held(self) -> bool:
            return self._held

        def set_state_listener(self, executor: Any, listener: Any) -> None:
            """`listener`, or its `on_state_changed`, hears True when held, and False after."""
            with self._lock:
                self._tell_listener = None
                if listener is not None:
                    run, hear = runner_of(executor), getattr(listener, "on_state_changed", listener)
                    self._tell_listener = lambda held: run(lambda: hear(held))
                    if self._held:
                        self._tell_listener(True)

        def _set_held(self, held: bool) -> None:
            changed, self._held = held != self._held, held
            if changed and self._tell_listener is not None:
                self._tell_listener(held)

        def __repr__(self) -> str:
            return (
                f"WakeLock{{{id(self):x} held={str(self._held).lower()}, refCount={self._holds}}}"
            )
