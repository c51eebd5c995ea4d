"""The apps that escape background limits: for good, on the power allow list, or for a while."""

from collections.abc import Callable
from functools import partial

from system_server.core.privileges import Allowance, Privilege
from system_server.core.timers import Timer, Timers, cancel
from system_server.pm.package_queries import PackageQueries


class AllowLists:
    def __init__(
        self, timers: Timers, packages: PackageQueries, on_change: Callable[[int], None]
    ) -> None:
        self._timers, self._packages, self._on_change = timers, packages, on_change
        self.temporary: dict[int, dict[Privilege, Timer]] = {}  # By uid. Each ends with its timer.

    def has(self, uid: int) -> bool:
        """Whether the app is on the power allow list, or on the temporary one."""
        return Privilege.SERVICES in self.privileges_of(uid)

    def privileges_of(self, uid: int) -> Privilege:
        held = Privilege.ALLOW_LISTED if self._packages.is_allow_listed(uid) else Privilege.NONE
        for privilege in self.temporary.get(uid, ()):
            held |= privilege
        return held

    def allow_locked(self, uid: int, allowance: Allowance) -> None:
        """Lend the privileges from now on. This never shortens an earlier allowance."""
        self._on_change(uid)
        for privilege in allowance.privileges:
            ends = self.temporary.setdefault(uid, {})
            end = self._timers.after(allowance.seconds, partial(self._end, uid, privilege))
            end.cause = 0  # Or the trace of what caused the allowance would last as long.
            if privilege in ends and ends[privilege].when > end.when:
                end.cancel()
            else:
                cancel(ends.get(privilege))
                ends[privilege] = end

    def withdraw_locked(self, uid: int) -> None:
        self._on_change(uid)
        for end in self.temporary.pop(uid, {}).values():
            end.cancel()

    def _end(self, uid: int, privilege: Privilege) -> None:
        self._on_change(uid)
        del self.temporary[uid][privilege]
        if not self.temporary[uid]:
            del self.temporary[uid]
