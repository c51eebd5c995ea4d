"""Package visibility: from target SDK 30, an app sees only the packages that it has a reason to.

To an app, a hidden package is not installed. Android's class for this is AppsFilter.
"""

from dataclasses import dataclass

from binderpy.base.uids import APP_UIDS
from binderpy.os.build import Build
from system_server.core.permissions import QUERY_ALL_PACKAGES
from system_server.pm.package import Package
from system_server.pm.package_table import PackageTable


class Visibility:
    def __init__(self) -> None:
        # Both hold pairs: the uid that looks, and the uid that it looks for.
        self._revealed: set[tuple[int, int]] = set()
        self._advised: set[tuple[int, int]] = set()
        self._isolated_owners: dict[int, int] = {}

    def add_isolated_uid(self, uid: int, owner: int) -> None:
        """Let an isolated process see the packages that its app sees, and no others."""
        self._isolated_owners[uid] = owner

    def _app_uid(self, uid: int) -> int:
        return self._isolated_owners.get(uid, uid)

    def reveal(self, uid: int, to: int) -> None:
        """Let the app `to` see `uid`, which has used its service or asked it for a result."""
        if uid in APP_UIDS and to in APP_UIDS:
            self._revealed.add((to, uid))

    def forget(self, uid: int) -> None:
        """Drop what is known of a uid, because it has a new manifest."""
        for pairs in self._revealed, self._advised:
            pairs -= {pair for pair in list(pairs) if uid in pair}

    def hides(self, table: PackageTable, uid: int, target: Package) -> bool:
        """Whether the package is hidden from the uid. Packages that share a uid count as one."""
        uid = self._app_uid(uid)
        callers = table.by_uid.get(uid)
        if not callers or uid not in APP_UIDS or (uid, target.uid) in self._revealed:
            return False
        targets = table.by_uid[target.uid]
        return not any(_sees(table, caller, each) for caller in callers for each in targets)

    def advice(self, table: PackageTable, uid: int, target: Package) -> str | None:
        """Return a line for the log, the first time that the uid misses this package."""
        uid = self._app_uid(uid)
        if (uid, target.uid) in self._advised:
            return None
        self._advised.add((uid, target.uid))
        return self.why_hidden(table, uid, target.name)

    def why_hidden(self, table: PackageTable, uid: int, name: str) -> str:
        caller = table.by_uid[self._app_uid(uid)][0]
        return (
            f"{name} is hidden from {caller.name}, which targets SDK {caller.setting.target_sdk}. "
            f'Add <queries><package android:name="{name}"/></queries> to its manifest.'
        )


@dataclass
class HiddenFrom:
    """The uids that cannot see a package. Only those that are asked about are checked."""

    visibility: Visibility
    table: PackageTable
    package: Package

    def __contains__(self, uid: object) -> bool:
        return isinstance(uid, int) and self.visibility.hides(self.table, uid, self.package)


def _sees(table: PackageTable, caller: Package, target: Package) -> bool:
    return (
        caller.uid == target.uid
        or caller.setting.target_sdk < Build.VERSION_CODES.R
        or target.setting.is_system
        or QUERY_ALL_PACKAGES in caller.requested
        or not target.permissions.keys().isdisjoint(caller.requested)
        or target.name in caller.queries.packages
        or _queries_a_component(table, caller, target)
    )


def _queries_a_component(table: PackageTable, caller: Package, target: Package) -> bool:
    queries = caller.queries
    if not (queries.authorities or queries.intents):
        return False
    for component in (each for each in target.all_components() if each.info.exported):
        authorities = getattr(component.info, "authority", None)
        if authorities and not queries.authorities.isdisjoint(authorities.split(";")):
            return True
        # Most apps listen to some system broadcast, so such a filter would reveal them all.
        ignored = table.protected_broadcasts if component.kind == "receiver" else set()
        if any(query.matches(f, ignored) for query in queries.intents for f in component.filters):
            return True
    return False
