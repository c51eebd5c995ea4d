"""ProviderManager: the providers that run in this process, and its references to others'.

This is the part of Android's ActivityThread that is about providers. A process that has none, and
uses none, never imports it.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from binderpy.app.content_provider_holder import ContentProviderHolder
from binderpy.app.interfaces.i_activity_manager import IActivityManager
from binderpy.app.runtime.instrumentation import unable_to
from binderpy.base.records import events
from binderpy.binder.call_limit import cleaning_up
from binderpy.content.content_provider import ContentProvider
from binderpy.content.content_resolver import READY_TIMEOUT
from binderpy.content.pending_answer import PendingAnswer
from binderpy.content.provider_transport import Transport
from binderpy.os.log import Log
from binderpy.wire.exceptions import DeadObjectException, IllegalStateException, RemoteException

if TYPE_CHECKING:
    from binderpy.app.runtime.application_thread import ApplicationThread
    from binderpy.content.component_name import ComponentName
    from binderpy.content.package_info import ProviderInfo
    from binderpy.content.uri import Uri
    from binderpy.os.interfaces.i_remote_callback import IRemoteCallback
    from binderpy.wire.ibinder import IBinder

TAG = "ActivityThread"
_request_ids = itertools.count(1)


@dataclass
class Reference:
    """One count on a connection. A provider in this process has no connection, and no counts."""

    binder: IBinder
    manager: IActivityManager
    caller: ApplicationThread
    connection: IBinder | None = None
    stable: bool = False

    def release(self) -> None:
        if self.connection is not None:
            with suppress(RemoteException), cleaning_up():
                self.manager.remove_content_provider(self.connection, self.stable)

    def add_stable(self) -> Callable[[], None]:
        if self.connection is not None and not self.manager.ref_content_provider(self.connection):
            raise DeadObjectException("the provider died just after it had answered")
        return replace(self, stable=True).release

    def report_death(self) -> None:
        if self.connection is not None:
            with suppress(RemoteException), cleaning_up():
                self.manager.unstable_provider_died(self.caller, self.connection)


class ProviderManager:
    def __init__(
        self,
        manager: IActivityManager,
        thread: ApplicationThread,
        make_provider: Callable[[ProviderInfo], ContentProvider | None],
    ) -> None:
        self._manager = manager
        self._thread = thread
        self.caller: IBinder = thread
        self._make_provider = make_provider
        self._local: dict[ComponentName, Transport | None] = {}  # None: it has no Python class.
        self._local_by_authority: dict[str, Transport] = {}

    # This process's providers

    def install_content_providers(self, providers: list[ProviderInfo]) -> None:
        """Create each provider, and then publish them together."""
        with events.step("installContentProviders"):
            holders = []
            for info in providers:
                transport = self._install_provider(info)
                holders.append(ContentProviderHolder(info, transport, missing=transport is None))
            self._manager.publish_content_providers(self._thread, holders)

    def local_providers(self) -> list[ContentProvider]:
        return [transport.provider for transport in list(self._local.values()) if transport]

    def _install_provider(self, info: ProviderInfo) -> Transport | None:
        name = info.get_component_name()
        if name in self._local:  # An earlier provider's on_create may have used it.
            return self._local[name]
        with (
            events.step("installProvider", provider=info.name),
            unable_to("get provider", info.name),
        ):
            transport = self._create_provider(info)
        return self._local.setdefault(name, transport)  # Another thread may have been quicker.

    def _create_provider(self, info: ProviderInfo) -> Transport | None:
        if (provider := self._make_provider(info)) is None:
            Log.w(TAG, f"Provider {info.name} has no Python class, so it is left out")
            return None
        return Transport(provider, info)

    # Any provider

    def acquire(self, package: str, authority: str, stable: bool) -> Reference | None:
        if (local := self._local_by_authority.get(authority)) is not None:
            return self._reference(local)
        with events.step("acquireProvider", authority=authority):
            holder = self._get_content_provider(package, authority, stable)
            if holder is None:
                Log.e(TAG, f"Failed to find provider info for {authority}")
                return None
            if holder.provider is not None:
                return self._reference(holder.provider, holder.connection, stable)
            local = None if holder.missing else self._install_provider(holder.info)
        if local is None:
            raise IllegalStateException(
                f"{holder.info.name}, the provider of {authority}, has no Python class: write it"
                f" in {holder.info.application_info.source_dir}"
            )
        self._local_by_authority[authority] = local
        return self._reference(local)

    def _get_content_provider(
        self, package: str, authority: str, stable: bool
    ) -> ContentProviderHolder | None:
        """Ask the activity manager, and wait if the provider has yet to be published."""
        request, answer = next(_request_ids), PendingAnswer[ContentProviderHolder]()
        self._thread.awaited_providers[request] = answer.set
        try:
            holder = self._manager.get_content_provider(
                self._thread, package, authority, stable, request
            )
            if holder is None or holder.connection is None or holder.provider is not None:
                return holder
            published = None
            try:
                published = answer.wait(self._manager.as_binder(), READY_TIMEOUT)
            finally:
                if published is None or published.provider is None:  # The connection is of no use.
                    self._reference(holder.connection, holder.connection, stable).release()
            return published
        finally:
            del self._thread.awaited_providers[request]

    def ask_type(self, uri: Uri, callback: IRemoteCallback) -> IBinder:
        self._manager.get_mime_type_filter_async(self._thread, uri, callback)
        return self._manager.as_binder()

    def _reference(
        self, binder: IBinder, connection: IBinder | None = None, stable: bool = False
    ) -> Reference:
        return Reference(binder, self._manager, self._thread, connection, stable)
