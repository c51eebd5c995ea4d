"""Which components an Intent may reach when it names neither a component nor a package."""

from __future__ import annotations

from binderpy.base.uids import ROOT_UID, SYSTEM_UID
from binderpy.content.intent import Intent
from binderpy.os import version_codes
from system_server.core.caller import Caller
from system_server.pm.package_manager_service import PackageManagerService


def reaches_only_exported(packages: PackageManagerService, caller: Caller, intent: Intent) -> bool:
    """From target SDK 34, an implicit Intent misses even the sender's own private components."""
    if intent.get_component() or intent.get_package() or caller.uid in (ROOT_UID, SYSTEM_UID):
        return False
    info = packages.get_application_info(caller.package)
    return info is not None and info.target_sdk_version >= version_codes.UPSIDE_DOWN_CAKE
