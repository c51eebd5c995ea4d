"""ContentObservers: who has asked to hear of changes to which URI. Android's ContentService."""

from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from binderpy.content.interfaces.i_content_observer import IContentObserver
from binderpy.content.uri import Uri
from binderpy.os.build import Build
from binderpy.wire.exceptions import IllegalStateException, RemoteException, SecurityException
from binderpy.wire.ibinder import IBinder
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.priority import ProcessState
from system_server.am.processes.process_record import ProcessRecord
from system_server.am.providers.content_providers import ContentProviders
from system_server.core.host import WARN

BACKGROUND_OBSERVER_DELAY = 10.0
MAX_OBSERVERS = 1000  # Registrations of one process.
MAX_DELAYED = 1000  # Changes that wait for one process. Any more are delivered at once.
NOTIFY_SKIP_NOTIFY_FOR_DESCENDANTS = 2


class ObserverEntry:
    def __init__(
        self, observer: IContentObserver, app: ProcessRecord, uri: Uri, notify_for_descendants: bool
    ) -> None:
        self.observer = observer
        self.app = app
        self.path = _path_of(uri)
        self.notify_for_descendants = notify_for_descendants

    def wants(self, changed: tuple[str, ...], flags: int) -> bool:
        if self.path[: len(changed)] == changed:  # It observes that URI, or one below it.
            return not (flags & NOTIFY_SKIP_NOTIFY_FOR_DESCENDANTS and self.notify_for_descendants)
        return self.notify_for_descendants and changed[: len(self.path)] == self.path


class ContentObservers(ComponentManager):
    def __init__(self, providers: ContentProviders) -> None:
        self._providers = providers
        self._processes = providers.processes
        self.by_process: defaultdict[ProcessRecord, list[ObserverEntry]] = defaultdict(list)
        self._delayed: Counter[ProcessRecord] = Counter()
        self.listeners: list[Callable[[Uri], None]] = []  # Managers that hear of every change.

    def register_locked(
        self,
        app: ProcessRecord,
        uri: Uri,
        notify_for_descendants: bool,
        observer: IContentObserver,
        target_sdk: int,
    ) -> None:
        if not self._may_use(app, uri, target_sdk):
            return
        if len(self.by_process[app]) >= MAX_OBSERVERS:
            raise IllegalStateException(f"A process may have at most {MAX_OBSERVERS} observers")
        entry = ObserverEntry(observer, app, uri, notify_for_descendants)
        self.by_process[app].append(entry)

    def unregister_locked(self, observer: IBinder) -> None:
        for entries in self.by_process.values():
            entries[:] = [each for each in entries if each.observer.as_binder() != observer]

    def notify_change_locked(
        self,
        app: ProcessRecord,
        uris: list[Uri],
        source: IBinder | None,
        source_wants_it: bool,
        flags: int,
        target_sdk: int,
    ) -> None:
        """Tell each observer once of the URIs that it wants. `source` made the change."""
        heard: dict[IBinder, tuple[ObserverEntry, list[Uri]]] = {}
        for uri in [uri for uri in uris if self._may_use(app, uri, target_sdk)]:
            for listener in self.listeners:
                listener(uri)
            changed = _path_of(uri)
            for entry in (each for entries in self.by_process.values() for each in entries):
                binder = entry.observer.as_binder()
                if entry.wants(changed, flags) and (binder != source or source_wants_it):
                    heard.setdefault(binder, (entry, []))[1].append(uri)

        with self._processes.host.step("notifyChange", observers=len(heard)):
            uids = {entry.app.uid for entry, _ in heard.values()}
            background = set(filter(self._is_in_background, uids))
            for binder, (entry, wanted) in heard.items():
                change = entry, binder == source, wanted, flags
                if entry.app.uid in background and self._delayed[entry.app] < MAX_DELAYED:
                    self._delayed[entry.app] += 1
                    later = partial(self._dispatch_delayed, *change)
                    self._processes.timers.after(BACKGROUND_OBSERVER_DELAY, later)
                else:
                    _dispatch(*change)

    def process_died_locked(self, app: ProcessRecord) -> None:
        self.by_process.pop(app, None)
        self._delayed.pop(app, None)

    def _dispatch_delayed(
        self, entry: ObserverEntry, self_change: bool, uris: list[Uri], flags: int
    ) -> None:
        if not entry.app.dead:
            self._delayed[entry.app] -= 1
            if entry in self.by_process[entry.app]:
                _dispatch(entry, self_change, uris, flags)

    def _is_in_background(self, uid: int) -> bool:
        apps = [app for app in self._processes.by_thread.values() if app.uid == uid]
        states = (self._processes.priority(app).state for app in apps)
        return all(state > ProcessState.IMPORTANT_FOREGROUND for state in states)

    def _may_use(self, app: ProcessRecord, uri: Uri, target_sdk: int) -> bool:
        """From SDK 26 a refusal is raised. Before it, an unknown authority is allowed."""
        authority = uri.get_authority() or ""
        info = self._processes.packages.find_provider(authority, app.uid)
        if info is None:
            denial: str | None = (
                f"Failed to find provider {authority} for user 0; expected to find a valid"
                " ContentProvider for this authority"
            )
        else:
            denial = self._providers.check_access(app, info)
        if denial and target_sdk >= Build.VERSION_CODES.O:
            raise SecurityException(denial)
        if denial and info is not None:
            text = f"Ignoring content changes for {uri} from {app.uid}: {denial}"
            self._processes.host.log(WARN, text, "ContentService")
            return False
        return True


def _path_of(uri: Uri) -> tuple[str, ...]:
    """Return the authority, and then the segments."""
    return uri.get_authority() or "", *uri.get_path_segments()


def _dispatch(entry: ObserverEntry, self_change: bool, uris: list[Uri], flags: int) -> None:
    with suppress(RemoteException):
        entry.observer.on_change_etc(self_change, uris, flags)
