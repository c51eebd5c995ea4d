"""Who made the Binder call that a system service is answering."""

from dataclasses import dataclass
from typing import Protocol

from binderpy.base.uids import ROOT_UID, SYSTEM_UID
from binderpy.binder.binder import Binder
from binderpy.wire.exceptions import SecurityException


class Packages(Protocol):
    """What the checks of a caller need from the package manager."""

    def get_packages_for_uid(self, uid: int) -> list[str]: ...

    def holds(self, uid: int, permission: str) -> bool: ...


@dataclass
class Caller:
    """The process that made the Binder call which is being served."""

    pid: int
    uid: int
    package: str


def binder_caller(package: str = "android") -> Caller:
    """Return the caller of this thread's transaction. `package` is what it claims to be."""
    return Caller(Binder.get_calling_pid(), Binder.get_calling_uid(), package)


def verified(packages: Packages, caller: Caller) -> Caller:
    """Return the caller with a package that is its own. Raises if it named another app's."""
    if caller.uid in (ROOT_UID, SYSTEM_UID):
        return caller
    own = packages.get_packages_for_uid(caller.uid)
    if caller.package in own:
        return caller
    if caller.package == "android":  # It named none, or is an outside process under another uid.
        return Caller(caller.pid, caller.uid, own[0]) if own else caller
    raise SecurityException(
        f"Package {caller.package} does not belong to the calling uid {caller.uid}"
    )
