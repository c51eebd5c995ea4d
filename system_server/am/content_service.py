"""ContentService: the Binder calls of the `content` service, which are about observers."""

from typing import Any

from binderpy.app.interfaces.i_application_thread import IApplicationThread
from binderpy.content.interfaces.i_content_observer import IContentObserver
from binderpy.content.interfaces.i_content_service import IContentService
from binderpy.content.uri import Uri
from binderpy.wire.ibinder import IBinder
from system_server.am.app_calls import AppCalls
from system_server.am.providers.content_observers import ContentObservers
from system_server.am.providers.dump import dump_observers
from system_server.core import permissions
from system_server.core.caller import Packages


class ContentService(IContentService.Stub):
    def __init__(self, calls: AppCalls, packages: Packages, observers: ContentObservers) -> None:
        super().__init__()
        self._calls = calls
        self._packages = packages
        self._observers = observers

    def register_content_observer(
        self,
        caller: IBinder,
        uri: Uri,
        notify_for_descendants: bool,
        observer: IContentObserver,
        target_sdk_version: int,
    ) -> None:
        with self._calls.serving_app(IApplicationThread.Stub.as_interface(caller)) as app:
            self._observers.register_locked(
                app, uri, notify_for_descendants, observer, target_sdk_version
            )

    def unregister_content_observer(self, observer: IContentObserver) -> None:
        with self._calls.serving():
            self._observers.unregister_locked(observer.as_binder())

    def notify_change(
        self,
        caller: IBinder,
        uris: list[Uri],
        observer: IContentObserver | None,
        observer_wants_self_notifications: bool,
        flags: int,
        target_sdk_version: int,
    ) -> None:
        source = None if observer is None else observer.as_binder()
        with self._calls.serving_app(IApplicationThread.Stub.as_interface(caller)) as app:
            self._observers.notify_change_locked(
                app, uris, source, observer_wants_self_notifications, flags, target_sdk_version
            )

    def dump(self, fd: int, writer: Any, args: list[str]) -> None:
        if permissions.check_dump_permission(self._packages, "ContentService", writer):
            with self._calls.serving():
                dump = dump_observers(self._observers)
            writer.write(dump.render(args))
