"""Binder calls for asyncio: `await binderpy.aio.wrap(proxy).method(...)`."""

import asyncio
import contextvars
import functools
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

from binderpy.base.platform.polling import WakeupFd
from binderpy.binder import call_limit

__all__ = ["wrap"]

MAX_CALLS = 256  # Awaited at once; more wait their turn.


def wrap(proxy: object) -> Any:
    """The same methods as `proxy`, awaitable. Cancelling one gives up the call.

    Each call blocks a thread of its own, so a call that comes back into this process is served
    there and not on the event loop.
    """
    return _Awaitable(proxy)


class _Awaitable:
    def __init__(self, proxy: object) -> None:
        self.__proxy = proxy

    def __getattr__(self, name: str) -> Any:
        member = getattr(self.__proxy, name)
        if name == "as_binder" or isinstance(member, type) or not callable(member):
            return member

        @functools.wraps(member)
        async def call(*arguments: Any, **keywords: Any) -> Any:
            return await _on_a_thread(functools.partial(member, *arguments, **keywords))

        return call

    def __dir__(self) -> list[str]:
        return dir(self.__proxy)


@functools.cache
def _threads() -> ThreadPoolExecutor:
    # Not the loop's own executor: a few blocked calls would use up its handful of threads.
    return ThreadPoolExecutor(MAX_CALLS, "binderpy.aio")


os.register_at_fork(after_in_child=_threads.cache_clear)


async def _on_a_thread(call: Callable[[], Any]) -> Any:
    wakeup: WakeupFd | None = None  # Made on the thread: a call that waits its turn holds no file.
    cancelled = False

    def run() -> Any:
        nonlocal wakeup
        with closing(WakeupFd()) as wakeup, call_limit.limited(math.inf, wakeup):
            return None if cancelled else call()

    try:
        return await asyncio.wrap_future(_threads().submit(contextvars.copy_context().run, run))
    except asyncio.CancelledError:
        cancelled = True
        if wakeup is not None:
            wakeup.wake()
        raise
