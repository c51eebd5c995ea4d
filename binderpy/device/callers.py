"""Who a test or amctl can call as."""

from binderpy.base.errors import DeviceError
from binderpy.base.uids import ROOT_UID, SHELL_UID, SYSTEM_UID, parse_id

UIDS = {"root": ROOT_UID, "system": SYSTEM_UID, "shell": SHELL_UID}


def uid_of(who: str | int, option: str) -> int:
    """The uid of a user or package. `option` names where `who` was given, for the error."""
    name = str(who)
    if name in UIDS:
        return UIDS[name]
    if (uid := parse_id(name)) is not None:
        return uid

    from binderpy.content.package_manager import package_service

    if (uid := package_service().get_package_uid(name)) >= 0:
        return uid
    raise DeviceError(
        f"{option} takes shell, system, root, a uid or an installed package, not {who!r}"
    )
