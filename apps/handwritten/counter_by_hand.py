"""ICounter's two sides, written by hand as ActivityManagerNative and ActivityManagerProxy were.

The AIDL compiler writes the same code from ICounter.aidl. Both use one descriptor, the same codes
and the same order of values, so either proxy can call either stub.
"""

from binderpy import Binder, IBinder, Parcel

DESCRIPTOR = "com.example.counter.ICounter"
ADD_TRANSACTION = IBinder.FIRST_CALL_TRANSACTION
RESET_TRANSACTION = IBinder.FIRST_CALL_TRANSACTION + 1


class CounterNative(Binder):
    """The stub: it reads a call's Parcel, and runs the method. A subclass has the methods."""

    def __init__(self):
        super().__init__()
        self.attach_interface(self, DESCRIPTOR)

    @staticmethod
    def as_interface(binder):
        """The service itself if it lives in this process, and otherwise a proxy."""
        if binder is None:
            return None
        return binder.query_local_interface(DESCRIPTOR) or CounterProxy(binder)

    def on_transact(self, code, data, reply, flags):
        if code == ADD_TRANSACTION:
            data.enforce_interface(DESCRIPTOR)
            name = data.read_string()
            amount = data.read_int()
            total = self.add(name, amount)
            reply.write_no_exception()
            reply.write_int(total)
            return True
        if code == RESET_TRANSACTION:
            data.enforce_interface(DESCRIPTOR)
            self.reset()
            return True
        return super().on_transact(code, data, reply, flags)


class CounterProxy:
    """The proxy: it writes a call into a Parcel, and reads the reply from another."""

    def __init__(self, remote):
        self._remote = remote

    def add(self, name, amount):
        with Parcel.obtain() as data, Parcel.obtain() as reply:
            data.write_interface_token(DESCRIPTOR)
            data.write_string(name)
            data.write_int(amount)
            self._remote.transact(ADD_TRANSACTION, data, reply, 0)
            reply.read_exception()
            return reply.read_int()

    def reset(self):
        with Parcel.obtain() as data:
            data.write_interface_token(DESCRIPTOR)
            self._remote.transact(RESET_TRANSACTION, data, None, IBinder.FLAG_ONEWAY)
