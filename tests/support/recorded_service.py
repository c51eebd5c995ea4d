"""The service and the callback that the transcripts of libbinder were recorded with."""

import os
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

from binderpy import IllegalArgumentException, ServiceSpecificException, aidl
from support.echo_service import PATIENCE, pipe_holding


def load_recorded_service(shared):  # noqa: C901
    roots = [shared / "vectors" / "aidl"]
    IOracle = aidl.load("oracle.test.IOracle", include=roots, strict=True)
    ICallback = aidl.load("oracle.test.ICallback", include=roots, strict=True)

    class Callback(ICallback.Stub):
        def __init__(self, answer):
            self.answer, self.heard = answer, threading.Event()

        def on_call(self, s):
            return self.answer(s)

        def on_event(self, n):
            self.heard.set()

    class Oracle(IOracle.Stub):
        def __init__(self):
            self.sum, self.children = 0, weakref.WeakSet()
            self.sleepers = None  # A barrier, to make calls overlap.

        def echo(self, s):
            return s

        def echo_bytes(self, data):
            return data

        def call_nested(self, cb, s):
            return cb.on_call(s)

        def post(self, n):
            self.sum += n

        def total(self):
            return self.sum

        def fail(self, exception, code, message):
            if exception == -8:
                raise ServiceSpecificException(code, message)
            raise IllegalArgumentException(message)

        def make_child(self):
            child = Callback(lambda s: f"child:{s}")
            self.children.add(child)
            return child

        def live_children(self):
            return len(self.children)

        def echo_binder(self, b):
            return b

        def call_from_thread(self, cb, n):
            with ThreadPoolExecutor(1) as pool:
                return pool.submit(lambda: cb.on_event(n) or cb.on_call("thread")).result()

        def sleep_ms(self, ms):
            if self.sleepers:
                self.sleepers.wait(PATIENCE)
            return ms

        def echo_fd(self, fd):
            with fd:
                return pipe_holding(os.read(fd.fileno(), 100))

    return SimpleNamespace(IOracle=IOracle, Oracle=Oracle, Callback=Callback)
