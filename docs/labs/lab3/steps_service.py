"""A system service that counts steps, and the manager through which apps use it."""

import threading
from collections import Counter
from pathlib import Path

from binderpy import SystemService, aidl

ISteps = aidl.load("com.example.steps.ISteps", include=Path(__file__).parent / "aidl")
RESET_PERMISSION = "android.permission.CLEAR_APP_USER_DATA"


class StepsManager:
    """Runs in each app, and hides the binder from it."""

    def __init__(self, context, binder):
        self._service = ISteps.Stub.as_interface(binder)

    def walk(self, steps):
        raise NotImplementedError("Task 2: write StepsManager.walk.")

    def has_reached(self, goal):
        raise NotImplementedError("Task 2: write StepsManager.has_reached.")


class StepsService(SystemService, ISteps.Stub):
    """Runs in system_server. There is one for the whole device."""

    def on_start(self):
        self._totals = Counter()
        self._lock = threading.Lock()  # Calls arrive on several threads.
        # Task 1: publish this service.

    def add(self, steps):
        with self._lock:
            self._totals["everyone"] += steps  # Task 3: each app must have its own total.

    def total(self):
        with self._lock:
            return self._totals["everyone"]
