import os
from collections import deque
from pathlib import Path

from binderpy import (
    BroadcastReceiver,
    ContentProvider,
    JobService,
    MatrixCursor,
    RemoteException,
    Service,
    aidl,
)

ISoak = aidl.load("com.example.soak.ISoak", include=[Path(__file__).parent / "aidl"])


class Soak(ISoak.Stub):
    def __init__(self):
        super().__init__()
        self.last = {}
        self.tokens = deque(maxlen=8)

    def echo(self, stream, number):
        self._check("two-way", stream, number)
        return number

    def note(self, stream, number):
        self._check("oneway", stream, number)

    def relay(self, chain, number):
        try:
            return ISoak.Stub.as_interface(chain[0]).relay(chain[1:], number) if chain else number
        except RemoteException:
            return -number

    def swap(self, file, token, ballast):
        self.tokens.append(token)
        return file

    def _check(self, kind, stream, number):
        last, self.last[kind, stream] = self.last.get((kind, stream), 0), number
        if number <= last:
            with open(os.environ["SOAK_WRONGS"], "a") as wrongs:  # Outlives this process.
                wrongs.write(f"{kind} call {number} of stream {stream} ran after {last}\n")


class Parts:
    class A(Service):
        def on_bind(self, intent):
            return Soak()

    class B(A):
        def on_start_command(self, intent, flags, start_id):
            # The cursor stays open, so the death of the provider's process kills this one too.
            self.cursor = self.get_content_resolver().query("content://soak", None, "0")
            self.stop_self(start_id)
            return Service.START_REDELIVER_INTENT

    class C(A):
        def on_start_command(self, intent, flags, start_id):
            return Service.START_NOT_STICKY

    class Chore(JobService):
        def on_start_job(self, params):
            while work := params.dequeue_work():
                params.complete_work(work)
            return True

        def on_stop_job(self, params):
            return True

    class Rows(ContentProvider):
        def query(self, uri, projection, selection, selection_args, sort_order):
            cursor = MatrixCursor(["number"])
            cursor.add_row([int(selection)])
            return cursor

        def update(self, uri, values, selection, selection_args):
            self.get_context().get_content_resolver().notify_change(uri)
            return values["number"]

    class Near(BroadcastReceiver):
        def on_receive(self, context, intent):
            pass

    class Far(Near):
        pass
