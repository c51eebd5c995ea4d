"""ProviderCalls: the `activity` service's calls about providers, which it hands on to this."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from binderpy.os.bundle import Bundle
from binderpy.wire.exceptions import IllegalArgumentException, RemoteException, SecurityException
from system_server.am.providers.provider_record import ContentProviderConnection

if TYPE_CHECKING:
    from binderpy.app.content_provider_holder import ContentProviderHolder
    from binderpy.app.interfaces.i_application_thread import IApplicationThread
    from binderpy.content.uri import Uri
    from binderpy.os.interfaces.i_remote_callback import IRemoteCallback
    from binderpy.wire.ibinder import IBinder
    from system_server.am.app_calls import AppCalls
    from system_server.am.processes.process_record import ProcessRecord
    from system_server.am.providers.content_providers import ContentProviders


class ProviderCalls:
    def __init__(self, calls: AppCalls, providers: ContentProviders) -> None:
        self._calls = calls
        self._providers = providers

    def get_content_provider(
        self, caller: IApplicationThread, package: str, name: str, stable: bool, request: int
    ) -> ContentProviderHolder | None:
        def notify(holder: ContentProviderHolder | None) -> None:
            with suppress(RemoteException):
                caller.notify_content_provider_publish_status(request, holder)

        with self._serving_app(caller, package) as client:
            if client.isolated:
                raise SecurityException("Isolated process not allowed to call getContentProvider")
            return self._providers.get_content_provider_locked(client, name, stable, notify)

    def publish_content_providers(
        self, caller: IApplicationThread, providers: list[ContentProviderHolder]
    ) -> None:
        with self._serving_app(caller) as app:
            self._providers.publish_content_providers_locked(app, providers)

    def ref_content_provider(self, connection: IBinder) -> bool:
        with self._calls.serving():
            return self._providers.add_stable_reference_locked(_connection_of(connection))

    def remove_content_provider(self, connection: IBinder, stable: bool) -> None:
        with self._calls.serving():
            self._providers.remove_content_provider_locked(_connection_of(connection), stable)

    def unstable_provider_died(self, caller: IApplicationThread, connection: IBinder) -> None:
        """Handle a death that a client has seen. If it kills that client, this never returns."""
        record = _connection_of(connection).record
        dead = record.provider is not None and not record.provider.ping_binder()
        with self._calls.serving(caller):
            if dead and record.provider is not None and not record.provider.is_binder_alive():
                self._providers.processes.app_died_locked(record.app)

    def get_mime_type_filter_async(
        self, caller: IApplicationThread, uri: Uri, callback: IRemoteCallback
    ) -> None:
        """Ask a provider for a type, on behalf of a caller that may not reach it."""
        from binderpy.content.interfaces.i_content_provider import IContentProvider

        def ask(holder: ContentProviderHolder | None) -> None:
            with suppress(RemoteException):
                if holder is None or holder.provider is None:
                    callback.send_result(Bundle())
                else:
                    provider = IContentProvider.Stub.as_interface(holder.provider)
                    provider.get_type_async("android", uri, callback)
            if holder is not None and holder.connection is not None:
                connection = _connection_of(holder.connection)
                self._providers.remove_content_provider_locked(connection, stable=False)

        with self._serving_app(caller) as client:
            info = self._providers.packages.find_provider(uri.get_authority() or "", client.uid)
            holder = (
                None if info is None else self._providers.connect_locked(client, info, False, ask)
            )
            if holder is None or holder.provider is not None or holder.missing:
                ask(holder)

    @contextmanager
    def _serving_app(
        self, caller: IApplicationThread, package: str = "android"
    ) -> Iterator[ProcessRecord]:
        with self._calls.serving(caller, package) as who:
            assert who.app is not None
            yield who.app


def _connection_of(token: IBinder) -> ContentProviderConnection:
    if not isinstance(token, ContentProviderConnection):
        raise IllegalArgumentException(f"{token} is not a ContentProviderConnection")
    return token
