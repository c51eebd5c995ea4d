"""The client of the driver: ProcessState, IPCThreadState and BinderProxy.

The object model knows no transport, so this package gives Binder its thread pool. Programs and
generated code both get Binder through this package, so the pool is always there for them.
"""

from binderpy.binder.binder import Binder as Binder
from binderpy.binder.binder import install_thread_pool
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.dialect import Dialect


def _join_thread_pool() -> None:
    from binderpy.ipc.process_state import ProcessState  # A program with only RPC never needs it.

    ProcessState.self().join_thread_pool()


def _context_object() -> IBinder:
    from binderpy.ipc.process_state import ProcessState

    return ProcessState.self().context_object()


install_thread_pool(_join_thread_pool)
Dialect.context_object = _context_object
