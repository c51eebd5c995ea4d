"""UriGrantsManagerService: the Binder calls about grants."""

import os

from binderpy.base.clock import Clock
from binderpy.content.interfaces.i_uri_grants_manager import IUriGrantsManager
from binderpy.content.uri import Uri
from binderpy.content.uri_permission import UriPermission
from binderpy.wire.exceptions import IllegalArgumentException
from system_server.am.providers.uri_grants import (
    ACCESS,
    PERSISTABLE,
    PREFIX,
    UriGrants,
)
from system_server.core.calls import Calls
from system_server.pm.package_queries import PackageQueries


class UriGrantsManagerService(IUriGrantsManager.Stub):
    def __init__(self, calls: Calls, packages: PackageQueries, grants: UriGrants) -> None:
        super().__init__()
        self._calls = calls
        self._packages = packages
        self._grants = grants

    def grant_uri_permission(self, target_package: str, uri: Uri, mode_flags: int) -> None:
        _check_flags(mode_flags, ACCESS | PERSISTABLE | PREFIX)
        with self._calls.serving() as who:
            if not self._packages.hides(who.uid, target_package):
                needed = self._grants.check_grant_locked(who.uid, target_package, uri, mode_flags)
                if needed is not None:
                    self._grants.grant_locked(needed)

    def revoke_uri_permission(self, target_package: str | None, uri: Uri, mode_flags: int) -> None:
        with self._calls.serving() as who:
            self._grants.revoke_locked(who.uid, target_package, uri, mode_flags)

    def check_uri_permission(self, uri: Uri, pid: int, uid: int, mode_flags: int) -> bool:
        with self._calls.serving():
            return pid == os.getpid() or self._grants.check_locked(uid, uri, mode_flags)

    def take_persistable_uri_permission(self, uri: Uri, mode_flags: int) -> None:
        _check_flags(mode_flags, ACCESS)
        with self._calls.serving() as who:
            now = round(Clock.current().wall() * 1000)
            self._grants.take_persistable_locked(who.uid, uri, mode_flags, now)

    def release_persistable_uri_permission(self, uri: Uri, mode_flags: int) -> None:
        _check_flags(mode_flags, ACCESS)
        with self._calls.serving() as who:
            self._grants.release_persistable_locked(who.uid, uri, mode_flags)

    def get_persisted_uri_permissions(self) -> list[UriPermission]:
        with self._calls.serving() as who:
            kept = [grant for grant in self._grants.held_by(who.uid) if grant.persisted_modes]
            return [UriPermission(g.uri, g.persisted_modes, g.persisted_time) for g in kept]


def _check_flags(flags: int, allowed: int) -> None:
    if flags & ~allowed:
        raise IllegalArgumentException(
            f"Requested flags {flags:#x}, but only {allowed:#x} are allowed"
        )
