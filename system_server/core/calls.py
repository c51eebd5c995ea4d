"""Calls: how a Binder call enters a manager's rules."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from binderpy.binder.binder import Binder
from system_server.core import permissions
from system_server.core.caller import Caller, Packages, binder_caller, verified


class Calls:
    """All managers but the package manager share one lock, so their rules may call each other."""

    def __init__(
        self, locked: Callable[[], AbstractContextManager[None]], packages: Packages
    ) -> None:
        self.locked = locked
        self.packages = packages

    @contextmanager
    def serving(self, package: str = "android") -> Iterator[Caller]:
        """Take the lock, and yield the caller. The body runs with system_server's own identity."""
        caller = binder_caller(package)
        identity = Binder.clear_calling_identity()
        try:
            with self.locked():
                yield verified(self.packages, caller)
        finally:
            Binder.restore_calling_identity(identity)

    @contextmanager
    def requiring(self, permission: str, call: str) -> Iterator[Caller]:
        """Do as `serving` does, but refuse a caller who lacks the permission."""
        with self.serving() as caller:
            permissions.enforce(self.packages, caller, permission, call)
            yield caller
