"""Who made the Binder call that a system service is answering."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple, Protocol

from binderpy.base.uids import ROOT_UID, SYSTEM_UID
from binderpy.binder.binder import Binder
from binderpy.wire.exceptions import SecurityException

if TYPE_CHECKING:
    from system_server.am.processes.process_record import ProcessRecord


class Packages(Protocol):
    """What the checks of a caller need from the package manager."""

    def get_packages_for_uid(self, uid: int) -> list[str]: ...

    def check_uid_permission(self, permission: str, uid: int) -> int: ...


class Caller(NamedTuple):
    """Who asked. `app` is None for a caller that brought no IApplicationThread, as amctl does."""

    pid: int
    uid: int
    package: str
    app: ProcessRecord | None = None


def binder_caller(package: str = "android") -> Caller:
    """The caller of this thread's transaction. `package` is the one that it says it is."""
    return Caller(Binder.get_calling_pid(), Binder.get_calling_uid(), package)


def verified(packages: Packages, caller: Caller) -> Caller:
    """Return the caller with a package that is its own. Raises if it named another app's."""
    if caller.uid in (ROOT_UID, SYSTEM_UID):
        return caller
    own = packages.get_packages_for_uid(caller.uid)
    if caller.package in own:
        return caller
    if caller.package == "android":  # It named none, or is an outside process under another uid.
        return caller._replace(package=own[0]) if own else caller
    raise SecurityException(
        f"Package {caller.package} does not belong to the calling uid {caller.uid}"
    )
