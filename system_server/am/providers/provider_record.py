"""ContentProviderRecord, and the record of each client's use of it."""

from __future__ import annotations

from collections.abc import Callable

from binderpy.app.content_provider_holder import ContentProviderHolder
from binderpy.binder.binder import Binder
from binderpy.content.package_info import ProviderInfo
from binderpy.wire.exceptions import IllegalArgumentException
from binderpy.wire.ibinder import IBinder
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.dumps import identity_hash
from system_server.core.timers import Timer

# Called once: with the holder when the provider is published, or with None if it never will be.
Waiter = Callable[[ContentProviderHolder | None], None]


class ContentProviderRecord:
    """A provider, from the start of its process to that process's death."""

    def __init__(self, info: ProviderInfo, app: ProcessRecord) -> None:
        self.info = info
        self.name = info.get_component_name()
        self.short_name = self.name.flatten_to_short_string()
        self.app = app
        self.published = False
        self.provider: IBinder | None = None  # It stays None if there is no Python class.
        self.connections: dict[ProcessRecord, ContentProviderConnection] = {}
        self.restart_count = 0
        self.publish_timeout: Timer | None = None

    def holder_for(self, connection: ContentProviderConnection | None) -> ContentProviderHolder:
        missing = self.published and self.provider is None
        return ContentProviderHolder(self.info, self.provider, connection, missing)

    def __repr__(self) -> str:
        return f"ContentProviderRecord{{{identity_hash(self)} u0 {self.short_name}}}"


class ContentProviderConnection(Binder):
    """One process's references to one provider. It is also the token that the client holds."""

    def __init__(self, record: ContentProviderRecord, client: ProcessRecord) -> None:
        super().__init__()
        self.record = record
        self.client = client
        self.stable = self.unstable = 0
        self.waiters: list[Waiter] = []
        self.removal: Timer | None = None  # Set while both counts are 0.

    @property
    def is_open(self) -> bool:
        return self.record.connections.get(self.client) is self

    def answer_waiters(self, holder: ContentProviderHolder | None) -> None:
        waiters, self.waiters = self.waiters, []
        for waiter in waiters:
            waiter(holder)


def connection_of(token: IBinder) -> ContentProviderConnection:
    if not isinstance(token, ContentProviderConnection):
        raise IllegalArgumentException(f"{token} is not a ContentProviderConnection")
    return token
