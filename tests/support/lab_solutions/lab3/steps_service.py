"""A system service that counts steps, and the manager through which apps use it."""

import threading
from collections import Counter
from pathlib import Path

from binderpy import Binder, SystemService, aidl

ISteps = aidl.load("com.example.steps.ISteps", include=Path(__file__).parent / "aidl")
RESET_PERMISSION = "android.permission.CLEAR_APP_USER_DATA"


class StepsManager:
    """Runs in each app, and hides the binder from it."""

    def __init__(self, context, binder):
        self._service = ISteps.Stub.as_interface(binder)

    def walk(self, steps):
        self._service.add(steps)

    def has_reached(self, goal):
        return self._service.total() >= goal


class StepsService(SystemService, ISteps.Stub):
    """Runs in system_server. There is one for the whole device."""

    def on_start(self):
        self._totals = Counter()
        self._lock = threading.Lock()  # Calls arrive on several threads.
        self.publish_binder_service("steps", self, manager=StepsManager)

    def add(self, steps):
        with self._lock:
            self._totals[Binder.get_calling_uid()] += steps

    def total(self):
        with self._lock:
            return self._totals[Binder.get_calling_uid()]

    def reset_all(self):
        self.get_context().enforce_calling_permission(RESET_PERMISSION, "resetAll")
        with self._lock:
            self._totals.clear()
