"""Why a receiver that matches a broadcast may still not get it."""

from binderpy.content.intent import Intent
from binderpy.content.package_info import PermissionInfo
from binderpy.os.build import Build
from system_server.am.broadcasts.broadcast_record import BroadcastFilter, BroadcastRecord, Delivery
from system_server.pm.package_manager_service import PackageManagerService

# Every Android device lets these reach a manifest receiver, whoever sends them.
_ALLOWED_IMPLICIT = (
    Intent.ACTION_PACKAGE_CHANGED,
    "android.intent.action.MEDIA_SCANNER_SCAN_FILE",
    "android.intent.action.SIM_STATE_CHANGED",
)


def should_skip_message(packages: PackageManagerService, delivery: Delivery) -> str | None:
    """Return why the receiver is skipped, as a line for the log, or None if it is not."""
    record, receiver = delivery.record, delivery.receiver
    caller = record.caller
    what = (
        f"{record.intent} from {caller.package} (pid={caller.pid}, uid={caller.uid}) "
        f"to {delivery.target}"
    )
    allowed = packages.may_access(caller.uid, receiver.permission, delivery.uid, receiver.exported)
    if not allowed and not receiver.exported:
        return f"Permission Denial: broadcasting {what} is not exported from uid {delivery.uid}"
    if not receiver.exported and packages.reaches_only_exported(caller, record.intent):
        return (
            f"Not delivering {what}: it is not exported, and the sender targets SDK 34 or later.\n"
            "Give the Intent a package with set_package."
        )
    registered = isinstance(receiver, BroadcastFilter)
    # Unlike a manifest's, a registered receiver's permission is asked of its own uid too.
    if not allowed or (registered and not _holds(packages, receiver.permission, caller.uid)):
        return f"Permission Denial: broadcasting {what} requires {receiver.permission}"
    for required in record.required_permissions:
        if not packages.holds(delivery.uid, required):
            return f"Permission Denial: receiving {what} requires {required}"
    if isinstance(receiver, BroadcastFilter):
        return None
    app = receiver.application_info
    if (
        app.target_sdk_version >= Build.VERSION_CODES.O
        and not app.persistent
        and _is_implicit(packages, record)
    ):
        return (
            f"Background execution not allowed: receiving {record.intent} to {delivery.target}\n"
            f"It targets SDK {app.target_sdk_version}: give the Intent a package or a component."
        )
    return None


def _holds(packages: PackageManagerService, permission: str | None, uid: int) -> bool:
    return permission is None or packages.holds(uid, permission)


def _is_implicit(packages: PackageManagerService, record: BroadcastRecord) -> bool:
    intent = record.intent
    if intent.get_flags() & Intent.FLAG_RECEIVER_EXCLUDE_BACKGROUND:
        return True
    if intent.get_component() or intent.get_package() or intent.get_action() in _ALLOWED_IMPLICIT:
        return False
    if intent.get_flags() & Intent.FLAG_RECEIVER_INCLUDE_BACKGROUND:
        return False
    # A broadcast that only apps with the sender's signature can get is exempt as well.
    infos = [packages.get_permission_info(name, 0) for name in record.required_permissions]
    return not infos or any(
        info is None or info.get_protection() != PermissionInfo.PROTECTION_SIGNATURE
        for info in infos
    )
