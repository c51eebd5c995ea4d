"""The client of the driver: ProcessState, IPCThreadState and BinderProxy.

The object model knows no transport, so this package gives Binder its thread pool. Programs and
generated code both get Binder through this package, so the pool is always there for them.
"""

from binderpy.binder.binder import Binder as Binder
from binderpy.binder.binder import install_thread_pool


def _join_thread_pool() -> None:
    from binderpy.ipc.process_state import ProcessState  # A program with only RPC never needs it.

    ProcessState.self().join_thread_pool()


install_thread_pool(_join_thread_pool)
