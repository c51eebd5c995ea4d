"""HandlerThread: a thread that runs a Looper."""

import threading

from binderpy.base.spelling import SpellingChecked
from binderpy.os.looper import Looper


class HandlerThread(threading.Thread, SpellingChecked):
    """Call `start()`, then make a Handler on `get_looper()`. `priority` has no effect."""

    def __init__(self, name: str, priority: int = 0) -> None:
        super().__init__(name=name, daemon=True)
        self.__looper: Looper | None = None
        self.__prepared = threading.Event()

    def on_looper_prepared(self) -> None:
        """Override this for work on the new thread, ahead of its first message."""

    def run(self) -> None:
        try:
            Looper.prepare()
            self.__looper = Looper.my_looper()
        finally:
            self.__prepared.set()
        try:
            self.on_looper_prepared()
            Looper.loop()
        finally:
            Looper.my_queue().dispose()

    def get_looper(self) -> Looper | None:
        """Waits for the Looper to be made. None if the thread has not started, or has ended."""
        if not self.is_alive():
            return None
        self.__prepared.wait()
        return self.__looper

    def quit(self) -> bool:
        if looper := self.get_looper():
            looper.quit()
        return looper is not None

    def quit_safely(self) -> bool:
        if looper := self.get_looper():
            looper.quit_safely()
        return looper is not None

    def get_thread_id(self) -> int:
        return self.native_id if self.native_id and self.is_alive() else -1
