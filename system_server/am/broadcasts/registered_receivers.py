"""The receivers that apps have registered at run time."""

from collections.abc import Hashable, Iterator

from system_server.am.broadcasts.broadcast_record import BroadcastFilter


class RegisteredReceivers:
    """The registered filters, indexed so that no lookup scans them all. The oldest come first."""

    def __init__(self) -> None:
        self._all: dict[BroadcastFilter, None] = {}
        self._by_key: dict[Hashable, dict[BroadcastFilter, None]] = {}

    def __iter__(self) -> Iterator[BroadcastFilter]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def having(self, key: Hashable) -> dict[BroadcastFilter, None]:
        """The filters that have this action, this ProcessRecord or this receiver's binder."""
        return self._by_key.get(key, {})

    def add(self, added: BroadcastFilter) -> None:
        self._all[added] = None
        for key in _keys_of(added):
            self._by_key.setdefault(key, {})[added] = None

    def remove_having(self, key: Hashable) -> None:
        for removed in list(self.having(key)):
            removed.registered = False
            del self._all[removed]
            for each in _keys_of(removed):
                del self._by_key[each][removed]
                if not self._by_key[each]:
                    del self._by_key[each]


def _keys_of(registered: BroadcastFilter) -> set[Hashable]:
    return {registered.app, registered.receiver.as_binder(), *registered.intent_filter.actions}
