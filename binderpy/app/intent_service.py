"""IntentService: works through its starts on one thread, and stops when none is left."""

from abc import abstractmethod

from binderpy.app.service import Service
from binderpy.base.records import events
from binderpy.content.intent import Intent
from binderpy.os.handler import Handler
from binderpy.os.handler_thread import HandlerThread
from binderpy.wire.exceptions import NullPointerException


class IntentService(Service):
    """Override `on_handle_intent`. `name` is the thread's, and defaults to the class's."""

    __name: str | None = None
    __redelivery = False
    __handler: Handler | None = None

    def __init__(self, name: str | None = None) -> None:
        super().__init__()
        self.__name = name

    @abstractmethod
    def on_handle_intent(self, intent: Intent | None) -> None:
        """Runs on the worker thread, for one start at a time, and may take as long as it needs."""

    def set_intent_redelivery(self, enabled: bool) -> None:
        """Whether work that a death interrupts is delivered again."""
        self.__redelivery = enabled

    def on_create(self) -> None:
        thread = HandlerThread(f"IntentService[{self.__name or type(self).__name__}]")
        thread.start()
        self.__handler = Handler(thread.get_looper())

    def on_start(self, intent: Intent | None, start_id: int) -> None:
        if self.__handler is None:
            raise NullPointerException("an IntentService's on_create must call super().on_create()")
        self.__handler.post(lambda: self.__handle(intent, start_id))

    def on_start_command(self, intent: Intent | None, flags: int, start_id: int) -> int:
        self.on_start(intent, start_id)
        return Service.START_REDELIVER_INTENT if self.__redelivery else Service.START_NOT_STICKY

    def on_destroy(self) -> None:
        if self.__handler is not None:
            self.__handler.get_looper().quit()

    def __handle(self, intent: Intent | None, start_id: int) -> None:
        with events.step("onHandleIntent", **events.place_of(self.on_handle_intent)):
            self.on_handle_intent(intent)
        self.stop_self(start_id)
