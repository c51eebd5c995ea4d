"""Each app's notification channels. They outlast a reboot, and are read when first needed."""

from dataclasses import replace

from binderpy.app.notification_channel import NotificationChannel
from binderpy.wire.exceptions import IllegalArgumentException, IllegalStateException
from system_server.core.stored import Format, Record, Store, checked_fields

FORMAT = Format("notification_channels", version=1)
MAX_CHANNELS = 5000
MAX_TEXT_LENGTH = 1000
MAX_IMPORTANCE = 5


class Channels:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._by_package: dict[str, dict[str, NotificationChannel]] = {}

    def of(self, package: str) -> dict[str, NotificationChannel]:
        if package not in self._by_package:
            stored = self._store.load(FORMAT, package, _decode)
            self._by_package[package] = {each.id: each for each in stored}
        return self._by_package[package]

    def create(self, package: str, wanted: list[NotificationChannel]) -> None:
        """Add channels. One that exists takes only a new name, description or lower importance."""
        channels = dict(self.of(package))
        for new in map(_checked, wanted):
            if old := channels.get(new.id):
                importance = min(old.importance, new.importance)
                new = replace(
                    old, name=new.name, description=new.description, importance=importance
                )
            channels[new.id] = new
        if len(channels) > MAX_CHANNELS:
            raise IllegalStateException("Limit exceed; cannot create more channels")
        self._replace(package, channels)

    def delete(self, package: str, channel_id: str) -> None:
        kept = {key: each for key, each in self.of(package).items() if key != channel_id}
        self._replace(package, kept)

    def forget(self, package: str) -> None:
        self._by_package.pop(package, None)
        self._store.save(FORMAT, package, [])

    def _replace(self, package: str, channels: dict[str, NotificationChannel]) -> None:
        if channels != self.of(package):  # Apps create the same channels at every start.
            if problem := self._store.problem(FORMAT, package):
                raise IllegalStateException(problem)
            self._store.save(FORMAT, package, [vars(each) for each in channels.values()])
            self._by_package[package] = channels


def _decode(record: Record) -> NotificationChannel:
    return checked_fields(NotificationChannel(**record))


def _checked(channel: NotificationChannel) -> NotificationChannel:
    if not all(isinstance(text, str) and text for text in (channel.id, channel.name)):
        raise IllegalArgumentException("A notification channel needs an id and a name")
    if channel.id == NotificationChannel.DEFAULT_CHANNEL_ID:
        raise IllegalArgumentException("Reserved id")
    if channel.importance not in range(MAX_IMPORTANCE + 1):
        raise IllegalArgumentException("Invalid importance level")
    return NotificationChannel(
        channel.id[:MAX_TEXT_LENGTH],
        channel.name[:MAX_TEXT_LENGTH],
        int(channel.importance),
        None if channel.description is None else str(channel.description)[:MAX_TEXT_LENGTH],
        bool(channel.show_badge),
        bool(channel.lights),
        bool(channel.vibration),
    )
