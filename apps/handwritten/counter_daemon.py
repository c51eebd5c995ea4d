"""Publishes a counter twice: behind the hand-written stub, and behind the generated one."""

import threading
from collections import Counter
from pathlib import Path

from counter_by_hand import CounterNative

from binderpy import Binder, ServiceManager, aidl

ICounter = aidl.load("com.example.counter.ICounter", include=Path(__file__).parent / "aidl")


class Counting:
    """The service's own work, which is the same behind either stub."""

    def __init__(self):
        super().__init__()
        self._totals = Counter()
        self._lock = threading.Lock()  # Calls come on several binder threads.

    def add(self, name, amount):
        with self._lock:
            self._totals[name] += amount
            return self._totals[name]

    def reset(self):
        with self._lock:
            self._totals.clear()


class CounterByHand(Counting, CounterNative):
    pass


class GeneratedCounter(Counting, ICounter.Stub):
    pass


ServiceManager.add_service("counter.by_hand", CounterByHand())
ServiceManager.add_service("counter.generated", GeneratedCounter())
Binder.join_thread_pool()
