"""What the tests of Binder and their peer processes share, so a test can hold both sides' code.

`peer.run(lambda: ...)` runs in the peer. The function travels with the globals and the closure that
it uses: binders and descriptors through the Parcel, anything else as a copy.
"""

import builtins
import importlib
import io
import marshal
import os
import pickle
import select
import socket
import threading
import types
from pathlib import Path

import binderpy
from binderpy import Binder, IBinder, Parcel, ParcelFileDescriptor, parcelable

PATIENCE = 30  # Seconds after which a wait is a failure.

kept = []  # Each process has its own.


class Raw(Binder):
    """Serves the code 1 with `handler(data, reply)`."""

    def __init__(self, handler=lambda data, reply: None):
        super().__init__("test.IRaw")
        self.handler = handler

    def on_transact(self, code, data, reply, flags):
        if code != 1:
            return super().on_transact(code, data, reply, flags)
        self.handler(data, reply)
        return True


class Function(Raw):
    """A function of tagged values, for `call` and `send`."""

    def __init__(self, function=lambda *_: None):
        def handler(data, reply):
            result = function(*data.read_list())
            reply.write_no_exception()
            reply.write_value(result)

        super().__init__(handler)


def call(binder, *arguments):
    with Parcel() as data, Parcel() as reply:
        data.write_list(arguments)
        assert binder.transact(1, data, reply), reply.failure
        reply.read_exception()
        return reply.read_value()


def send(binder, *arguments):
    with Parcel() as data:
        data.write_list(arguments)
        binder.transact(1, data, None, IBinder.FLAG_ONEWAY)


def failure_of(function, *arguments):
    """The name and the message of what it raises, as values that can cross."""
    try:
        function(*arguments)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None


def on_a_thread(function):
    results = []
    thread = threading.Thread(target=lambda: results.append(function()))
    thread.start()
    thread.join()
    return results[0]


def store_interface():
    root = Path(__file__).parent / "interfaces" / "store"
    return binderpy.aidl.load("com.example.store.IStore", include=[root])


@parcelable("test.Barrier")
class Barrier:
    """Stops threads of any process at `wait` until the test opens it, without using Binder."""

    def __init__(self, inner=None):
        if inner is None:
            inner, self._outer = ParcelFileDescriptor.create_socket_pair()
        self._inner = inner

    def wait(self):
        os.write(self._inner.fileno(), b"x")
        select.select([self._inner], [], [])

    def reached(self, count=1):
        for _ in range(count):
            assert select.select([self._outer], [], [], PATIENCE)[0], "nobody came to the barrier"
            os.read(self._outer.fileno(), 1)

    def open(self):
        with socket.socket(fileno=os.dup(self._outer.fileno())) as outer:
            outer.shutdown(socket.SHUT_WR)

    def write_to_parcel(self, parcel, flags):
        self._inner.write_to_parcel(parcel)

    @classmethod
    def create_from_parcel(cls, parcel):
        return cls(ParcelFileDescriptor.create_from_parcel(parcel))


def _names_in(code):
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*map(_names_in, inner))


def _function(code, names, defaults, values):
    cells = tuple(map(types.CellType, values))
    scope = {"__builtins__": builtins, "__name__": "peer", **names}
    return types.FunctionType(marshal.loads(code), scope, None, defaults, cells)


class _Packer(pickle.Pickler):
    def __init__(self, file):
        super().__init__(file)
        self.objects = []

    def persistent_id(self, value):
        if isinstance(value, IBinder | Barrier | ParcelFileDescriptor):
            self.objects.append(value)
            return len(self.objects)
        return None

    def reducer_override(self, value):
        if isinstance(value, types.ModuleType):
            return importlib.import_module, (value.__name__,)
        if isinstance(value, types.FunctionType) and "test_" in value.__module__:
            code, scope = value.__code__, value.__globals__
            names = {name: scope[name] for name in _names_in(code) if name in scope}
            values = [cell.cell_contents for cell in value.__closure__ or ()]
            return _function, (marshal.dumps(code), names, value.__defaults__, values)
        return NotImplemented


def pack(function):
    packer = _Packer(file := io.BytesIO())
    packer.dump(function)
    return file.getvalue(), packer.objects


def run_packed(data, objects):
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, number):
            return objects[number - 1]

    try:
        return Unpacker(io.BytesIO(data)).load()()
    finally:
        objects.clear()  # The class above lives until a collection.
