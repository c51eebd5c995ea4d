"""Every package at one moment. A change makes a new table, so readers need no lock."""

from __future__ import annotations

from collections.abc import Iterable

from binderpy.base.uids import APP_UIDS
from binderpy.content.package_info import PermissionInfo, ProviderInfo
from system_server.pm.package import Package


class PackageTable:
    def __init__(
        self,
        packages: Iterable[Package],
        kept_uids: dict[str, int] | None = None,
        last_uid: int = APP_UIDS.start - 1,
    ) -> None:
        self.packages: dict[str, Package] = {}
        self.kept_uids = kept_uids or {}  # Of packages that were uninstalled with their data kept.
        self.last_uid = last_uid
        self.by_uid: dict[int, list[Package]] = {}
        self.permissions: dict[str, PermissionInfo] = {}
        self.protected_broadcasts: set[str] = set()
        self.authorities: dict[str, ProviderInfo] = {}
        for package in packages:
            self._add(package)

    def _add(self, package: Package) -> None:
        """Index the package. Lists are replaced, not changed: an older table may share them."""
        self.packages[package.name] = package
        self.by_uid[package.uid] = [*self.by_uid.get(package.uid, ()), package]
        self.protected_broadcasts.update(package.protected_broadcasts)
        for name, permission in package.permissions.items():
            self.permissions.setdefault(name, permission)  # The first to define it owns it.
        for name, provider in package.authorities():
            self.authorities.setdefault(name, provider)  # Only an old device has one twice.

    def with_package(self, package: Package) -> PackageTable:
        kept = {name: uid for name, uid in self.kept_uids.items() if name != package.name}
        last_uid = package.uid if package.uid == self.free_uid() else self.last_uid
        if package.name in self.packages:
            return PackageTable({**self.packages, package.name: package}.values(), kept, last_uid)
        table = PackageTable((), kept, last_uid)  # To copy is much quicker than to add each again.
        table.packages, table.by_uid = self.packages.copy(), self.by_uid.copy()
        table.permissions = self.permissions.copy()
        table.authorities = self.authorities.copy()
        table.protected_broadcasts = self.protected_broadcasts.copy()
        table._add(package)
        return table

    def without(self, name: str, keep_uid: bool) -> PackageTable:
        kept = self.kept_uids | {name: self.packages[name].uid} if keep_uid else self.kept_uids
        others = (package for package in self.packages.values() if package.name != name)
        return PackageTable(others, kept, self.last_uid)

    def free_uid(self) -> int | None:
        """Return the next free uid. They rotate, so that a freed one is not reused at once."""
        kept = set(self.kept_uids.values())
        for step in range(1, len(APP_UIDS) + 1):
            uid = APP_UIDS[(self.last_uid + step - APP_UIDS.start) % len(APP_UIDS)]
            if uid not in self.by_uid and uid not in kept:
                return uid
        return None
