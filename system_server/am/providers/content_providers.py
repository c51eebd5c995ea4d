"""ContentProviders: starts a provider's process for a client, and counts who uses the provider.

This is Android's ContentProviderHelper. `get_content_provider_locked` connects a client, and asks
for a process if there is none. A process that attaches is sent all its providers, and answers with
`publish_content_providers_locked`, which ends the clients' wait. When a provider's process dies,
`_remove_providers_locked` kills each client that holds a stable reference.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

from binderpy.app.content_provider_holder import ContentProviderHolder
from binderpy.content.component_name import ComponentName
from binderpy.content.package_info import ProviderInfo
from binderpy.content.uri import Uri
from binderpy.os.bundle import Bundle
from binderpy.os.interfaces.i_remote_callback import IRemoteCallback
from binderpy.wire.exceptions import IllegalStateException, RemoteException, SecurityException
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.exit_reason import ExitReason
from system_server.am.processes.priority import PREVIOUS_APP_ADJ, Priority, ProcessState
from system_server.am.processes.process_list import ProcessList
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.providers.provider_record import (
    ContentProviderConnection,
    ContentProviderRecord,
    Waiter,
    connection_of,
)
from system_server.am.providers.uri_grants import UriGrants
from system_server.core.host import WARN
from system_server.core.timers import Timer, cancel

PUBLISH_TIMEOUT = 10.0
MAX_RESTARTS = 3  # Of a process that dies before it has published.
RELEASE_DELAY = 6.0  # Android keeps a released provider for 1 s in the client, and 5 s here.
RETAIN_TIME = 20.0  # After that, its process is kept as the previous app is.
MAX_WAITERS = 1000  # Calls of one process that wait for one provider.


class ContentProviders(ComponentManager):
    def __init__(self, processes: ProcessList, grants: UriGrants) -> None:
        self.processes = processes
        self.host = processes.host
        self.packages = processes.packages
        self.grants = grants
        self.by_name: dict[ComponentName, ContentProviderRecord] = {}
        self._hosted: defaultdict[ProcessRecord, list[ContentProviderRecord]] = defaultdict(list)
        self._used: defaultdict[ProcessRecord, set[ContentProviderConnection]] = defaultdict(set)
        self._recently_used: dict[ProcessRecord, Timer] = {}

    # Getting a provider

    def get_content_provider_locked(
        self, client: ProcessRecord, authority: str, stable: bool, waiter: Waiter
    ) -> ContentProviderHolder | None:
        """Count one reference. If the holder has a connection but no provider, `waiter` follows."""
        with self.host.step("getContentProviderImpl", authority=authority):
            info = self.packages.find_provider(authority, client.uid)
            if info is None:
                return None
            if denial := self.check_access(client, info):
                self.host.log(WARN, denial)
                raise SecurityException(denial)
            if _can_run_in(client, info):
                return ContentProviderHolder(info)
            self.packages.visibility.reveal(client.uid, to=info.application_info.uid)
            return self._connect_locked(client, info, stable, waiter)

    def get_mime_type_locked(
        self, client: ProcessRecord, uri: Uri, callback: IRemoteCallback
    ) -> None:
        """Ask a provider for a type, on behalf of a client that may not reach it."""
        from binderpy.content.interfaces.i_content_provider import IContentProvider

        def ask(holder: ContentProviderHolder | None) -> None:
            with suppress(RemoteException):
                if holder is None or holder.provider is None:
                    callback.send_result(Bundle())
                else:
                    provider = IContentProvider.Stub.as_interface(holder.provider)
                    provider.get_type_async("android", uri, callback)
            if holder is not None and holder.connection is not None:
                self.remove_content_provider_locked(connection_of(holder.connection), stable=False)

        info = self.packages.find_provider(uri.get_authority() or "", client.uid)
        holder = None if info is None else self._connect_locked(client, info, False, ask)
        if holder is None or holder.provider is not None or holder.missing:
            ask(holder)

    def check_access(self, client: ProcessRecord, info: ProviderInfo) -> str | None:
        """Return a denial if the client can use no URI at all. The provider checks each call."""
        owner = info.application_info.uid
        needed = [info.read_permission, info.write_permission]
        for path in info.path_permissions or ():
            needed += filter(None, (path.get_read_permission(), path.get_write_permission()))
        if any(self.packages.may_access(client.uid, name, owner, info.exported) for name in needed):
            return None
        if self.grants.has_any_locked(client.uid, info):
            return None
        why = f"requires {needed[0]} or {needed[1]}"
        if not info.exported:
            why = f"that is not exported from UID {owner}"
        return (
            f"Permission Denial: opening provider {info.name} from {client} (pid={client.pid},"
            f" uid={client.uid}) {why}"
        )

    def _connect_locked(
        self, client: ProcessRecord, info: ProviderInfo, stable: bool, waiter: Waiter
    ) -> ContentProviderHolder | None:
        record = self.by_name.get(info.get_component_name()) or self._launch_locked(info)
        if record is None:
            return None
        if record.published and record.provider is None:
            return record.holder_for(None)

        connection = record.connections.get(client) or self._add_connection(record, client)
        if not record.published:
            if len(connection.waiters) >= MAX_WAITERS:
                raise IllegalStateException(f"{MAX_WAITERS} calls already wait for {info.name}")
            connection.waiters.append(waiter)
            self._await_publishing(record)
        cancel(connection.removal)
        connection.stable += stable
        connection.unstable += not stable
        return record.holder_for(connection)

    def _launch_locked(self, info: ProviderInfo) -> ContentProviderRecord | None:
        app = self._start_process(info, again=False)
        if app is None:
            return None
        record = self._add_record(info, app)
        if app.thread is not None:  # The provider was enabled after its process had started.
            with self.processes.calling(app) as thread:
                thread.schedule_install_provider(info)
        return record

    def _start_process(self, info: ProviderInfo, again: bool) -> ProcessRecord | None:
        """A client's request forgives a bad process, and a restart does not."""
        name = info.get_component_name()
        return self.processes.start_process_locked(
            info.process_name, info.application_info, "content provider", name, again
        )

    def _add_record(self, info: ProviderInfo, app: ProcessRecord) -> ContentProviderRecord:
        record = ContentProviderRecord(info, app)
        self.by_name[record.name] = record
        self._hosted[app].append(record)
        return record

    def _add_connection(
        self, record: ContentProviderRecord, client: ProcessRecord
    ) -> ContentProviderConnection:
        connection = record.connections[client] = ContentProviderConnection(record, client)
        self._used[client].add(connection)
        record.app.provider_clients[client] += 1
        self.processes.enqueue_oom_adj_target(record.app)
        return connection

    # Publishing

    def generate_application_providers_locked(self, app: ProcessRecord) -> list[ProviderInfo]:
        """List the providers that a process must create as it starts, in their order."""
        providers = self.packages.providers_of_process(app.process_name, app.uid)
        for info in providers:
            if info.get_component_name() not in self.by_name:
                self._add_record(info, app)
            self.processes.add_package_locked(app, info.application_info)
        return providers

    def process_attached_locked(self, app: ProcessRecord) -> None:
        for record in self._hosted.get(app, ()):
            if record.connections:
                self._await_publishing(record)

    def _await_publishing(self, record: ContentProviderRecord) -> None:
        if record.publish_timeout is None and record.app.thread is not None:
            record.publish_timeout = self.processes.timers.timeout(
                PUBLISH_TIMEOUT, lambda: self._publish_timed_out_locked(record.app)
            )

    def _publish_timed_out_locked(self, app: ProcessRecord) -> None:
        self._remove_providers_locked(app)
        self.processes.kill_locked(
            app, "timeout publishing content providers", ExitReason.INITIALIZATION_FAILURE
        )

    def publish_content_providers_locked(
        self, app: ProcessRecord, holders: list[ContentProviderHolder]
    ) -> None:
        with self.host.step("publishContentProviders", process=app.process_name):
            for holder in holders:
                record = self.by_name.get(holder.info.get_component_name())
                if record is None or record.app is not app or record.published:
                    continue
                record.published, record.provider = True, holder.provider
                cancel(record.publish_timeout)
                for connection in list(record.connections.values()):
                    connection.answer_waiters(record.holder_for(connection))

    # References

    def add_stable_reference_locked(self, connection: ContentProviderConnection) -> bool:
        """Returns False if the provider has died."""
        if connection.is_open:
            cancel(connection.removal)
            connection.stable += 1
        return connection.is_open

    def remove_content_provider_locked(
        self, connection: ContentProviderConnection, stable: bool
    ) -> None:
        if not connection.is_open:
            return
        if not (connection.stable if stable else connection.unstable):
            raise IllegalStateException(f"{connection.record} was released too often")
        connection.stable -= stable
        connection.unstable -= not stable
        if not (connection.stable or connection.unstable):
            connection.removal = self.processes.timers.after(
                RELEASE_DELAY, lambda: self._handle_provider_removal_locked(connection)
            )

    def _handle_provider_removal_locked(self, connection: ContentProviderConnection) -> None:
        app = connection.record.app
        self._remove_connection(connection)
        if self.processes.priority(connection.client).state < ProcessState.LAST_ACTIVITY:
            cancel(self._recently_used.get(app))
            self._recently_used[app] = self.processes.timers.after(
                RETAIN_TIME, lambda: self._stop_retaining(app)
            )

    def _stop_retaining(self, app: ProcessRecord) -> None:
        del self._recently_used[app]
        self.processes.enqueue_oom_adj_target(app)

    def _remove_connection(self, connection: ContentProviderConnection) -> None:
        record, client = connection.record, connection.client
        cancel(connection.removal)
        del record.connections[client]
        self._used.get(client, set()).discard(connection)
        record.app.provider_clients[client] -= 1
        if not record.app.provider_clients[client]:
            del record.app.provider_clients[client]
        self.processes.enqueue_oom_adj_target(record.app)
        connection.answer_waiters(None)

    def priorities_locked(self, app: ProcessRecord) -> Iterator[Priority]:
        """OomAdjuster adds what the process gets from its clients."""
        if app in self._recently_used:
            yield Priority(PREVIOUS_APP_ADJ, ProcessState.LAST_ACTIVITY, "recent-provider")

    def provider_hosts_locked(self, client: ProcessRecord) -> Iterator[ProcessRecord]:
        return (connection.record.app for connection in self._used.get(client, ()))

    # When a process fails

    def process_start_failed_locked(self, app: ProcessRecord) -> None:
        self._remove_providers_locked(app)

    def force_stop_package_locked(self, package: str) -> None:
        apps = self.processes.of_package(package)
        for app in apps:  # These are about to be killed for another reason.
            self._drop_connections_of(app)
        for app in apps:
            self._remove_providers_locked(app)

    def _drop_connections_of(self, client: ProcessRecord) -> None:
        for connection in self._used.pop(client, set()):
            connection.waiters.clear()
            self._remove_connection(connection)

    def process_died_locked(self, app: ProcessRecord) -> None:
        cancel(self._recently_used.pop(app, None))
        self._drop_connections_of(app)
        for record in list(self._hosted.get(app, ())):
            self._restart_for_waiters_locked(record)
        self._remove_providers_locked(app)

    def _restart_for_waiters_locked(self, record: ContentProviderRecord) -> None:
        """Move a provider that was never published to a new process, if it may have one."""
        awaited = any(each.stable or each.unstable for each in record.connections.values())
        if record.published or not awaited or record.restart_count >= MAX_RESTARTS:
            return
        if (app := self._start_process(record.info, again=True)) is None:
            return
        record.restart_count += 1
        cancel(record.publish_timeout)
        self._hosted[record.app].remove(record)
        self._hosted[app].append(record)
        app.provider_clients.update(record.connections.keys())
        record.app, record.publish_timeout = app, None

    def _remove_providers_locked(self, app: ProcessRecord) -> None:
        """Forget the providers of a dying process, and kill the clients that depend on them."""
        records = self._hosted.pop(app, [])
        adj = app.last_adj if app.dead else self.processes.priority(app).adj
        dependents = {}
        for record in records:
            del self.by_name[record.name]
            cancel(record.publish_timeout)
            for connection in list(record.connections.values()):
                if connection.stable and not connection.client.info.persistent:
                    dependents[connection.client] = record
                    if not connection.client.outside:
                        connection.waiters.clear()  # It must not run on until the signal comes.
                self._remove_connection(connection)
        for client, record in dependents.items():
            self.processes.kill_locked(
                client,
                f"depends on provider {record.short_name} in dying proc {app.process_name}"
                f" (adj {adj})",
                ExitReason.DEPENDENCY_DIED,
            )


def _can_run_in(client: ProcessRecord, info: ProviderInfo) -> bool:
    same_uid = client.uid == info.application_info.uid and not client.outside
    return same_uid and (info.multiprocess or info.process_name == client.process_name)
