"""The proxy and the stub of IShelf, written by hand. `count` is finished, as an example."""

from binderpy import Binder, IBinder, Parcel

DESCRIPTOR = "com.example.shelf.IShelf"
COUNT = IBinder.FIRST_CALL_TRANSACTION
ADD = IBinder.FIRST_CALL_TRANSACTION + 1
REMOVE = IBinder.FIRST_CALL_TRANSACTION + 2


class ShelfProxy:
    """Runs in the client. It writes a call into one Parcel, and reads the reply from another."""

    def __init__(self, remote):
        self.remote = remote

    def count(self):
        with Parcel.obtain() as data, Parcel.obtain() as reply:
            data.write_interface_token(DESCRIPTOR)
            self.remote.transact(COUNT, data, reply, 0)
            reply.read_exception()
            return reply.read_int()

    def add(self, title, copies):
        raise NotImplementedError("Task 1: write ShelfProxy.add.")

    def remove(self, title):
        raise NotImplementedError("Task 2: write ShelfProxy.remove.")


class ShelfStub(Binder):
    """Runs in the service. It reads a call, and runs the method, which a subclass has."""

    def __init__(self):
        super().__init__()
        self.attach_interface(self, DESCRIPTOR)

    @staticmethod
    def as_interface(binder):
        # Task 5: an object that lives in this process needs no proxy.
        return ShelfProxy(binder)

    def on_transact(self, code, data, reply, flags):
        if code == COUNT:
            data.enforce_interface(DESCRIPTOR)
            result = self.count()
            reply.write_no_exception()
            reply.write_int(result)
            return True
        # Task 3: handle the code ADD.
        # Task 4: handle the code REMOVE.
        return super().on_transact(code, data, reply, flags)
