"""A fake's own process. It passes every call on to the test, which records and answers it.

python relay.py NAME BACKEND DESCRIPTOR [vintf]
"""

import signal
import sys

from binderpy.base.records import events
from binderpy.binder.binder import Binder
from binderpy.os.service_manager import ServiceManager
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.parcel import Parcel

ANSWER = "IFake.answer"
FAKE_PREFIX = "fake:"  # Of the name of such a process.


class Relay(Binder):
    def __init__(self, descriptor: str, backend: IBinder) -> None:
        super().__init__(descriptor)
        self._backend = backend

    def on_transact(self, code: int, data: Parcel, reply: Parcel, flags: int) -> bool:
        if code > IBinder.LAST_CALL_TRANSACTION:
            return super().on_transact(code, data, reply, flags)
        with Parcel() as request, Parcel() as answer:
            request.call_name = ANSWER  # Under its own name, a fault would count the call twice.
            request.write_long(events.cause())
            request.write_int(flags)
            request.write_int(Binder.get_calling_pid())
            request.write_int(Binder.get_calling_uid())
            request.append_from(data, 0, data.data_size())
            # Always two-way, so that a oneway call is over only once it has been recorded.
            handled = self._backend.transact(code, request, answer)
            reply.append_from(answer, 0, answer.data_size())
            reply.failure = answer.failure
        return handled


def main(name: str, backend_name: str, descriptor: str, stability: str = "") -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # It has nothing to clean up.
    backend = ServiceManager.check_service(backend_name)
    if backend is None:
        raise SystemExit("the test that made this fake has left the device")
    relay = Relay(descriptor, backend)
    if stability:
        relay.mark_vintf_stability()
    ServiceManager.add_service(name, relay)
    Binder.join_thread_pool()


if __name__ == "__main__":
    main(*sys.argv[1:])
