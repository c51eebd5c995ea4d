"""A change to an installed package, and how a manager hears of it."""

from collections.abc import Container
from typing import Literal, NamedTuple


class PackageChange(NamedTuple):
    kind: Literal["added", "replaced", "removed", "changed", "revoked", "switched", "cleared"]
    package: str
    uid: int
    kill: bool = True  # Whether the package's processes must be killed.
    components: tuple[str, ...] = ()  # Enabled or disabled: classes, or the package itself.
    data_removed: bool = False
    permission: str | None = None  # Which was "revoked", or "switched" on or off without a kill.
    hidden_from: Container[int] = ()  # The uids that must not hear of the package.


class PackageMonitor:
    """The base of a manager that keeps something for each package."""

    def package_restarted_locked(self, package: str, uid: int) -> None:
        """The package was force-stopped, or its data was cleared. An update does not count."""

    def package_changed_locked(self, change: PackageChange) -> None:
        """The package has changed. If the change kills its processes, they are already dead."""
