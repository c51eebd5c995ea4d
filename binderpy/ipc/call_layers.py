"""What the two ends of a call record for `amctl trace --layers`.

The code between a proxy and the transport, and between the transport and a method, has no hooks.
The caller reads its own stack instead, and the server watches its thread enter each function.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from binderpy.base.records import layers
from binderpy.binder.binder import Binder
from binderpy.wire.parcel.parcel import Parcel

_HELPERS = "binderpy.marshalling."  # What generated proxies share, which is no layer of its own.


def note_transact(handle: int, code: int, data: Parcel, flags: int) -> None:
    """Record BinderProxy.transact, which calls this, and the proxy's method that called that."""
    transact = proxy = sys._getframe(1)
    while proxy.f_back and (proxy is transact or _module(proxy).startswith(_HELPERS)):
        proxy = proxy.f_back
    caller = {"from": proxy.f_back.f_code.co_qualname} if proxy.f_back else {}
    _mark(0, _short_name(proxy), proxy, parcel_bytes=len(data.data), **caller)
    _mark(0, "BinderProxy.transact", transact, handle=handle, code=code, flags=flags)


@contextmanager
def watching(call: int, binder: Binder, code: int) -> Iterator[None]:
    """Record this thread's entry to `exec_transact`, to `on_transact` and to the method."""
    method = getattr(binder._binder_handler(code), "__code__", None)
    is_by_hand = method is getattr(binder.on_transact, "__code__", None)
    entered: set[str] = set()

    def on_event(frame: FrameType, event: str, argument: object) -> None:
        name = frame.f_code.co_name
        if event != "call" or name in entered:
            return
        if name in ("exec_transact", "on_transact"):
            entered.add(name)
            layer = "Binder.execTransact" if name == "exec_transact" else "onTransact"
            _mark(call, layer, frame, code=code)
        elif _is_public_method(frame, binder) if is_by_hand else frame.f_code is method:
            sys.setprofile(None)
            _mark(call, frame.f_code.co_qualname, frame)

    if sys.getprofile() is None:  # A thread has one profiler, and the user's comes first.
        sys.setprofile(on_event)
    try:
        yield
    finally:
        if sys.getprofile() is on_event:
            sys.setprofile(None)


def _is_public_method(frame: FrameType, binder: Binder) -> bool:
    return not frame.f_code.co_name.startswith("_") and frame.f_locals.get("self") is binder


def _module(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__"))


def _short_name(frame: FrameType) -> str:
    """The name of a function. A generated proxy's class gets the name that programs use."""
    owner, _, function = frame.f_code.co_qualname.rpartition(".")
    if "_aidl_remote" in getattr(frame.f_locals.get("self"), "__dict__", ()):
        return f"Stub.Proxy.{function}"
    return f"{owner}.{function}".removeprefix(".")


def _mark(call: int, name: str, frame: FrameType, /, **details: object) -> None:
    layers.mark(call, name, frame.f_code.co_filename, frame.f_code.co_qualname, **details)
