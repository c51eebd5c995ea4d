"""ContentObserver: hears that the data behind a URI has changed."""

from __future__ import annotations

from functools import cached_property, partial

from binderpy.base.records import events
from binderpy.base.spelling import SpellingChecked, call_overload
from binderpy.content.interfaces.i_content_observer import IContentObserver
from binderpy.content.uri import Uri
from binderpy.os.handler import Handler


class ContentObserver(SpellingChecked):
    """`on_change` runs on the handler's thread, or with no handler on a binder thread."""

    __handler: Handler | None = None  # A default, since a subclass need not call __init__.

    def __init__(self, handler: Handler | None = None) -> None:
        self.__handler = handler

    def deliver_self_notifications(self) -> bool:
        """Whether to hear of a change for which this observer was given to `notify_change`."""
        return False

    def on_change(self, self_change: bool, uri: Uri | None) -> None:
        """Override this. As Java's overloads do, it may take `flags` too, or only `self_change`."""

    def dispatch_change(self, self_change: bool, uri: Uri | None = None, flags: int = 0) -> None:
        deliver = partial(self.__deliver, self_change, uri, flags)
        if self.__handler is None:
            deliver()
        else:
            self.__handler.post(deliver)

    def __deliver(self, *arguments: object) -> None:
        with events.step("onChange", **events.place_of(self.on_change)):
            call_overload(self.on_change, *arguments)

    @cached_property
    def transport(self) -> IContentObserver:
        """The Binder that the content service calls."""
        return _Transport(self)


class _Transport(IContentObserver.Stub):
    def __init__(self, observer: ContentObserver) -> None:
        super().__init__()
        self._observer = observer

    def on_change_etc(self, self_update: bool, uris: list[Uri], flags: int) -> None:
        for uri in uris:
            self._observer.dispatch_change(self_update, uri, flags)
