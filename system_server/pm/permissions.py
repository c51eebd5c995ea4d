"""Who holds a permission, and who may reach a component. Rules without I/O."""

from binderpy.base.suggestions import did_you_mean_dotted
from binderpy.base.uids import ROOT_UID, SYSTEM_UID
from binderpy.content.package_info import PermissionInfo
from binderpy.wire.exceptions import IllegalArgumentException, SecurityException
from system_server.pm.package import Package
from system_server.pm.package_parser import PROTECTION_LEVELS
from system_server.pm.package_table import PackageTable
from system_server.pm.platform import APP_OP_DENIED_FROM, GID_OF_PERMISSION

RUNTIME_PERMISSIONS_SDK = 23
_SWITCHABLE = PermissionInfo.PROTECTION_FLAG_DEVELOPMENT | PermissionInfo.PROTECTION_FLAG_APPOP


def may_access(
    table: PackageTable, uid: int, permission: str | None, owning_uid: int, exported: bool
) -> bool:
    """Android's checkComponentPermission. The owner needs not even its own permission."""
    if uid in (ROOT_UID, SYSTEM_UID, owning_uid):
        return True
    return exported and (permission is None or uid_holds(table, uid, permission))


def uid_holds(table: PackageTable, uid: int, name: str) -> bool:
    """Packages that share a uid share their permissions."""
    if uid in (ROOT_UID, SYSTEM_UID):
        return True
    return any(_was_granted(table, package, name) for package in table.by_uid.get(uid, ()))


def _was_granted(table: PackageTable, package: Package, name: str) -> bool:
    permission = table.permissions.get(name)
    if permission is None or name not in package.requested:
        return False
    setting = package.setting
    if name in setting.grants and is_changeable(package, permission):
        return setting.grants[name]
    legacy = setting.target_sdk < RUNTIME_PERMISSIONS_SDK
    match permission.get_protection():
        case PermissionInfo.PROTECTION_NORMAL:
            return name not in APP_OP_DENIED_FROM or setting.target_sdk < APP_OP_DENIED_FROM[name]
        case PermissionInfo.PROTECTION_DANGEROUS:
            return legacy
        case PermissionInfo.PROTECTION_INTERNAL:
            return False
    flags = permission.get_protection_flags()
    return (
        setting.is_system  # Android trusts the platform's signer with any app's permission.
        or setting.signer == table.packages[permission.package_name].setting.signer
        or (legacy and bool(flags & PermissionInfo.PROTECTION_FLAG_PRE23))
    )


def is_runtime(permission: PermissionInfo) -> bool:
    return permission.get_protection() == PermissionInfo.PROTECTION_DANGEROUS


def is_changeable(package: Package, permission: PermissionInfo) -> bool:
    if is_runtime(permission):
        return package.setting.target_sdk >= RUNTIME_PERMISSIONS_SDK
    return bool(permission.protection_level & _SWITCHABLE)


def with_grant(table: PackageTable, package: Package, name: str, granted: bool) -> PackageTable:
    """The table after `pm grant` or `pm revoke`, which act on the package's whole uid."""
    permission = table.permissions.get(name)
    if permission is None:
        hint = did_you_mean_dotted(name, table.permissions)
        raise IllegalArgumentException(f"Unknown permission: {name}{hint and '.'}{hint}")
    requesters = [other for other in table.by_uid[package.uid] if name in other.requested]
    if not requesters:
        raise SecurityException(
            f"Package {package.name} has not requested permission {name}: add a <uses-permission>"
        )
    if not (is_runtime(permission) or is_changeable(package, permission)):
        raise SecurityException(
            f"Permission {name} requested by {package.name} is not a changeable permission type:"
            f" it is {protection_to_string(permission)}"
        )
    if not (granted or is_changeable(package, permission)):
        raise SecurityException(
            f"{package.name} targets an SDK below {RUNTIME_PERMISSIONS_SDK}, so it holds {name}"
            " from its install, for good"
        )
    for other in requesters:
        table = table.with_package(
            other.with_setting(grants=other.setting.grants | {name: granted})
        )
    return table


def with_app_op(
    table: PackageTable, package: Package, name: str, allowed: bool | None
) -> PackageTable:
    """The table after `appops set`. None puts the op back as it was at the install."""
    permission = table.permissions.get(name)
    if not (permission and permission.protection_level & PermissionInfo.PROTECTION_FLAG_APPOP):
        raise IllegalArgumentException(f"{name} has no app op")
    table = with_grant(table, package, name, bool(allowed))
    for other in table.by_uid[package.uid] if allowed is None else ():
        grants = {each: held for each, held in other.setting.grants.items() if each != name}
        table = table.with_package(other.with_setting(grants=grants))
    return table


def gids_of(table: PackageTable, uid: int) -> list[int]:
    return [gid for name, gid in GID_OF_PERMISSION.items() if uid_holds(table, uid, name)]


def protection_to_string(permission: PermissionInfo) -> str:
    base, flags = permission.get_protection(), permission.get_protection_flags()
    words = [word for word, level in PROTECTION_LEVELS.items() if level == base or level & flags]
    return "|".join(words) or "signatureOrSystem"  # Base 3, which only a number can spell.
