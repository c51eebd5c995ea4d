"""The proxy and the stub of IShelf, written by hand."""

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
        with Parcel.obtain() as data, Parcel.obtain() as reply:
            data.write_interface_token(DESCRIPTOR)
            data.write_string(title)
            data.write_int(copies)
            self.remote.transact(ADD, data, reply, 0)
            reply.read_exception()
            return reply.read_string()

    def remove(self, title):
        with Parcel.obtain() as data:
            data.write_interface_token(DESCRIPTOR)
            data.write_string(title)
            self.remote.transact(REMOVE, data, None, IBinder.FLAG_ONEWAY)


class ShelfStub(Binder):
    """Runs in the service. It reads a call, and runs the method, which a subclass has."""

    def __init__(self):
        super().__init__()
        self.attach_interface(self, DESCRIPTOR)

    @staticmethod
    def as_interface(binder):
        return binder.query_local_interface(DESCRIPTOR) or ShelfProxy(binder)

    def on_transact(self, code, data, reply, flags):
        if code == COUNT:
            data.enforce_interface(DESCRIPTOR)
            result = self.count()
            reply.write_no_exception()
            reply.write_int(result)
            return True
        if code == ADD:
            data.enforce_interface(DESCRIPTOR)
            title = data.read_string()
            copies = data.read_int()
            result = self.add(title, copies)
            reply.write_no_exception()
            reply.write_string(result)
            return True
        if code == REMOVE:
            data.enforce_interface(DESCRIPTOR)
            self.remove(data.read_string())
            return True
        return super().on_transact(code, data, reply, flags)
