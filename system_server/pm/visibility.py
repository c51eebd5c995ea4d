"""Package visibility. Every app sees every package here; this says where Android would differ."""

from binderpy.base.uids import APP_UIDS
from binderpy.os.build import Build
from system_server.pm.package import Package
from system_server.pm.package_table import PackageTable
from system_server.pm.xml_reader import Element

QUERY_ALL_PACKAGES = "android.permission.QUERY_ALL_PACKAGES"


class Visibility:
    def __init__(self) -> None:
        # Pairs (caller's uid, target's uid): the caller may see the target, or has been warned.
        self._known_pairs: set[tuple[int, int]] = set()

    def reveal(self, uid: int, to: int) -> None:
        """Let the app `to` see `uid`, which has used its service or asked it for a result."""
        if uid in APP_UIDS and to in APP_UIDS:
            self._known_pairs.add((to, uid))

    def forget(self, uid: int) -> None:
        """Drop what is known of a uid, because it has a new manifest."""
        self._known_pairs -= {pair for pair in list(self._known_pairs) if uid in pair}

    def warning(self, table: PackageTable, uid: int, name: str, outcome: str) -> str | None:
        """Return a warning, once for each pair, if Android would hide that package."""
        callers, target = table.by_uid.get(uid), table.packages.get(name)
        if not (uid in APP_UIDS and callers and target) or (uid, target.uid) in self._known_pairs:
            return None
        if any(_sees(caller, each) for caller in callers for each in table.by_uid[target.uid]):
            return None
        self._known_pairs.add((uid, target.uid))
        return (
            f"Android would hide {name} from {callers[0].name}, which targets SDK "
            f"{callers[0].setting.target_sdk}: {outcome}. Add "
            f'<queries><package android:name="{name}"/></queries> to its manifest.'
        )


def _sees(caller: Package, target: Package) -> bool:
    queries = caller.setting.manifest.find_all("queries")
    return (
        caller.uid == target.uid
        or caller.setting.target_sdk < Build.VERSION_CODES.R
        or target.setting.is_system
        or QUERY_ALL_PACKAGES in caller.requested
        or not target.permissions.keys().isdisjoint(caller.requested)
        or any(_may_name(query, target) for each in queries for query in each.children)
    )


def _may_name(query: Element, target: Package) -> bool:
    """Whether the query may match the target. An <intent> is compared by its action alone."""
    if query.tag == "package":
        return query.attributes.get("android:name") == target.name
    exported = [each for each in target.all_components() if each.info.exported]
    if query.tag == "provider":
        return any(each.kind == "provider" for each in exported)
    actions = {each.attributes.get("android:name") for each in query.find_all("action")}
    return any(
        actions <= {"*"} or not actions.isdisjoint(intent_filter.actions)
        for each in exported
        for intent_filter in each.filters
    )
