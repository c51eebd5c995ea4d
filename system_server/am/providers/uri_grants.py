"""UriGrants: access to single URIs that one app has given to another.

A grant lasts for one of three spans. One made through a Context lasts until it is revoked. One
made by an Intent's flags lasts as long as its *owner*, which is an activity or a service's start.
One that its holder has taken as persistent outlasts a reboot and a force-stop.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from binderpy.base.uids import ROOT_UID, SYSTEM_UID
from binderpy.content.intent import Intent
from binderpy.content.package_info import ProviderInfo
from binderpy.content.uri import Uri
from binderpy.content.uri_permission import READ, WRITE, may_use, permissions_for
from binderpy.wire.exceptions import IllegalStateException, SecurityException
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.process_list import ProcessHost
from system_server.core.host import WARN
from system_server.core.package_change import PackageChange, PackageMonitor
from system_server.core.stored import Format, checked_fields
from system_server.pm.package_queries import PackageQueries

TAG = "UriGrantsManagerService"
ACCESS = READ | WRITE
PERSISTABLE = Intent.FLAG_GRANT_PERSISTABLE_URI_PERMISSION
PREFIX = Intent.FLAG_GRANT_PREFIX_URI_PERMISSION
FORMAT = Format("urigrants", version=1)
MAX_PERSISTED = 512  # Of one uid. The oldest is dropped, as on Android.
MAX_GRANTS = 2000  # That one uid holds for one app's providers.

Owner = Callable[[], bool]  # Says whether the activity or the start still lasts.


@dataclass(eq=False)
class Grant:
    """What one uid holds for one URI. Each field of modes has the bits READ and WRITE."""

    source: str  # The provider's package.
    target: str
    uri: Uri
    prefix: bool
    global_modes: int = 0
    owned_modes: list[tuple[Owner, int]] = field(default_factory=list)
    persistable_modes: int = 0
    persisted_modes: int = 0
    persisted_time: int = 0

    @property
    def modes(self) -> int:
        self.owned_modes = [each for each in self.owned_modes if each[0]()]
        modes = self.global_modes | self.persisted_modes
        for _, owned in self.owned_modes:
            modes |= owned
        return modes

    def covers(self, uri: Uri) -> bool:
        return _is_below(uri, self.uri) if self.prefix else uri == self.uri

    def revoke(self, modes: int) -> None:
        self.global_modes &= ~modes
        self.persistable_modes &= ~modes
        self.persisted_modes &= ~modes
        self.owned_modes = [(owner, owned & ~modes) for owner, owned in self.owned_modes]


@dataclass
class StoredGrant:
    """A persistent grant, as it is kept in its holder's file."""

    source: str
    uri: str
    prefix: bool
    modes: int
    time: int


class NeededGrant(NamedTuple):
    """A grant that has passed its checks, and has yet to be made."""

    source: str
    target: str
    uri: Uri
    flags: int


class UriGrants(ComponentManager, PackageMonitor):
    def __init__(self, host: ProcessHost, packages: PackageQueries) -> None:
        self._host = host
        self._packages = packages
        self.by_uid: defaultdict[int, dict[tuple[Uri, bool], Grant]] = defaultdict(dict)
        self._saved: dict[str, list[StoredGrant]] = {}  # By the package that holds them.
        for package in host.store.packages(FORMAT):
            self._load(package)

    # Asking

    def held_by(self, uid: int) -> list[Grant]:
        """List the uid's grants, and forget those whose owners have ended."""
        grants = self.by_uid.get(uid, {})
        for key in [key for key, grant in grants.items() if not grant.modes]:
            del grants[key]
        return list(grants.values())

    def has_any_locked(self, uid: int, info: ProviderInfo) -> bool:
        return any(grant.uri.get_authority() in info.authorities for grant in self.held_by(uid))

    def check_locked(self, uid: int, uri: Uri, flags: int) -> bool:
        """Whether one grant gives all these modes; with PERSISTABLE, in a way that can be kept."""
        wanted = flags & ACCESS
        return uid == ROOT_UID or any(
            (grant.persistable_modes if flags & PERSISTABLE else grant.modes) & wanted == wanted
            and (grant.prefix or not flags & PREFIX)
            for grant in self.held_by(uid)
            if wanted and grant.covers(uri)
        )

    def _holds_permissions(self, uid: int, info: ProviderInfo, uri: Uri, flags: int) -> bool:
        modes = [mode for mode in (READ, WRITE) if flags & mode]
        return all(
            may_use(info, uri, mode, uid, lambda name: self._packages.holds(uid, name))
            for mode in modes
        )

    # Granting

    def check_intent_locked(
        self, uid: int, target: str, intent: Intent | None
    ) -> list[NeededGrant]:
        """List the grants that an Intent's flags ask for. Raises if any one is not allowed."""
        if intent is None or not intent.get_flags() & ACCESS:
            return []
        flags = intent.get_flags()
        checked = (self.check_grant_locked(uid, target, uri, flags) for uri in _uris_of(intent))
        return [needed for needed in checked if needed is not None]

    def check_grant_locked(self, uid: int, target: str, uri: Uri, flags: int) -> NeededGrant | None:
        """Return the grant to make, or None if none is needed. Raises if it is not allowed."""
        if not flags & ACCESS or uri.get_scheme() != "content":
            return None
        if uid in (ROOT_UID, SYSTEM_UID):
            text = f"For security reasons, the system cannot issue a Uri permission grant to {uri}"
            self._host.log(WARN, text, TAG)
            return None
        info = self._packages.find_provider(uri.get_authority() or "", uid)
        target_uid = self._packages.get_package_uid(target)
        if info is None:
            text = f"No content provider found for permission check: {uri.to_safe_string()}"
            self._host.log(WARN, text, TAG)
            return None
        if target_uid < 0:
            return None
        basic = not flags & (PERSISTABLE | PREFIX)
        if basic and self._holds_permissions(target_uid, info, uri, flags):
            self._reveal(info.package_name, target)
            return None

        _enforce_grantable(info, uri)
        if not (
            self._holds_permissions(uid, info, uri, flags) or self.check_locked(uid, uri, flags)
        ):
            needed = permissions_for(info, uri, READ if flags & READ else WRITE)
            hint = f"; it needs {needed[-1]}" if needed and info.exported else ""
            raise SecurityException(f"UID {uid} does not have permission to {uri} [user 0]{hint}")
        if len(self.by_uid[target_uid]) >= MAX_GRANTS:
            self._enforce_room(target_uid, info.package_name, (uri, bool(flags & PREFIX)))
        return NeededGrant(info.package_name, target, uri, flags)

    def _enforce_room(self, uid: int, source: str, key: tuple[Uri, bool]) -> None:
        count = sum(grant.source == source for grant in self.held_by(uid))
        if count >= MAX_GRANTS and key not in self.by_uid[uid]:
            raise IllegalStateException(f"Uid {uid} already holds {MAX_GRANTS} URIs of {source}")

    def grant_locked(self, needed: NeededGrant, owner: Owner | None = None) -> None:
        grant, modes = self._find_or_add(needed), needed.flags & ACCESS
        if not grant.modes:  # An offer to persist ends with the grant that made it.
            grant.persistable_modes = 0
        if owner is None:
            grant.global_modes |= modes
        else:
            grant.owned_modes.append((owner, modes))
        if needed.flags & PERSISTABLE:
            grant.persistable_modes |= modes

    def _find_or_add(self, needed: NeededGrant) -> Grant:
        uid, prefix = self._packages.get_package_uid(needed.target), bool(needed.flags & PREFIX)
        self._reveal(needed.source, needed.target)
        fresh = Grant(needed.source, needed.target, needed.uri, prefix)
        return self.by_uid[uid].setdefault((needed.uri, prefix), fresh)

    def _reveal(self, source: str, target: str) -> None:
        uid_of = self._packages.get_package_uid
        self._packages.visibility.reveal(uid_of(source), to=uid_of(target))

    # Ending

    def revoke_locked(self, uid: int, target: str | None, uri: Uri, flags: int) -> None:
        """Revoke the URI and all below it. A uid with no access revokes only its own grants."""
        info = self._packages.find_provider(uri.get_authority() or "", uid)
        if info is None:
            return
        everyone = self._holds_permissions(uid, info, uri, flags)
        for holder in list(self.by_uid) if everyone else [uid]:
            for grant in self.held_by(holder):
                if _is_below(grant.uri, uri) and target in (None, grant.target):
                    owned = grant.owned_modes
                    grant.revoke(flags & ACCESS)
                    if not everyone:  # What an Intent gave stays for as long as its owner.
                        grant.owned_modes = owned
        self._save()

    def force_stop_package_locked(self, package: str) -> None:
        for grant in self._of_package(package):
            grant.global_modes, grant.owned_modes = 0, []
            grant.persistable_modes = grant.persisted_modes

    def package_changed_locked(self, change: PackageChange) -> None:
        if change.kind in ("removed", "cleared"):
            for grant in self._of_package(change.package):
                grant.revoke(ACCESS)
            self._save()
        elif change.kind == "replaced":  # An update makes the package manager forget who saw whom.
            for grant in self._of_package(change.package):
                self._reveal(grant.source, grant.target)

    def _of_package(self, package: str) -> list[Grant]:
        grants = [grant for uid in list(self.by_uid) for grant in self.held_by(uid)]
        return [grant for grant in grants if package in (grant.source, grant.target)]

    # Persisting

    def take_persistable_locked(self, uid: int, uri: Uri, flags: int, now_millis: int) -> None:
        wanted, held = flags & ACCESS, self.held_by(uid)
        offered = [g for g in held if g.uri == uri and g.persistable_modes & wanted == wanted]
        if not offered:
            raise SecurityException(
                f"No persistable permission grants found for UID {uid} and Uri"
                f" {uri.to_safe_string()}"
            )
        if problem := self._host.store.problem(FORMAT, offered[0].target):
            raise IllegalStateException(problem)
        for grant in offered:
            grant.persisted_modes |= wanted
            grant.persisted_time = now_millis
        kept = sorted((g for g in held if g.persisted_modes), key=lambda g: g.persisted_time)
        for grant in kept[:-MAX_PERSISTED]:
            grant.persisted_modes = 0
        self._save()

    def release_persistable_locked(self, uid: int, uri: Uri, flags: int) -> None:
        grants = [grant for grant in self.held_by(uid) if grant.uri == uri]
        if not grants:
            raise SecurityException(
                f"No permission grants found for UID {uid} and Uri {uri.to_safe_string()}"
            )
        for grant in grants:
            grant.persisted_modes &= ~flags
        self._save()

    def _load(self, target: str) -> None:
        self._saved[target] = self._host.store.load(
            FORMAT, target, lambda record: checked_fields(StoredGrant(**record))
        )
        for each in self._saved[target]:
            if min(map(self._packages.get_package_uid, (each.source, target))) >= 0:
                flags = PREFIX if each.prefix else 0
                grant = self._find_or_add(
                    NeededGrant(each.source, target, Uri.parse(each.uri), flags)
                )
                grant.persistable_modes = grant.persisted_modes = each.modes & ACCESS
                grant.persisted_time = each.time

    def _save(self) -> None:
        """Store the persistent grants of each package for which they have changed."""
        kept: dict[str, list[StoredGrant]] = {target: [] for target in self._saved}
        for g in (grant for grants in self.by_uid.values() for grant in grants.values()):
            if g.persisted_modes:
                stored = StoredGrant(
                    g.source, str(g.uri), g.prefix, g.persisted_modes, g.persisted_time
                )
                kept.setdefault(g.target, []).append(stored)
        for target, grants in kept.items():
            if grants != self._saved.get(target):
                self._host.store.save(FORMAT, target, [*map(asdict, grants)])
        self._saved = {target: grants for target, grants in kept.items() if grants}


def _uris_of(intent: Intent) -> Iterator[Uri]:
    """Yield the Intent's data, and every URI in its ClipData."""
    if (data := intent.get_data()) is not None:
        yield data
    if (clip := intent.get_clip_data()) is not None:
        for item in map(clip.get_item_at, range(clip.get_item_count())):
            if (uri := item.get_uri()) is not None:
                yield uri
            elif (inner := item.get_intent()) is not None:
                yield from _uris_of(inner)


def _enforce_grantable(info: ProviderInfo, uri: Uri) -> None:
    patterns = info.uri_permission_patterns
    if not info.grant_uri_permissions:
        how = f"of Uri permissions (uri {uri})"
    elif patterns and not any(pattern.match(uri.get_path()) for pattern in patterns):
        how = f"of permission to path of Uri {uri}"
    else:
        return
    raise SecurityException(
        f"Provider {info.package_name}/{info.name} does not allow granting {how}"
    )


def _is_below(uri: Uri, top: Uri) -> bool:
    """Whether the URI is `top`, or has more segments after those of `top`."""
    same_root = (uri.get_scheme(), uri.get_authority()) == (top.get_scheme(), top.get_authority())
    segments = top.get_path_segments()
    return same_root and uri.get_path_segments()[: len(segments)] == segments
