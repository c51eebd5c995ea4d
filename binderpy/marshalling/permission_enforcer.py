"""What `@EnforcePermission` does, as android.os.PermissionEnforcer."""

from __future__ import annotations

from collections.abc import Sequence
from importlib import import_module

from binderpy.binder.binder import Binder
from binderpy.wire.exceptions import SecurityException


def enforce_permission(*, all_of: Sequence[str] = (), any_of: Sequence[str] = ()) -> None:
    """Raise SecurityException unless the caller has these permissions."""
    if all(map(caller_has, all_of)) and (not any_of or any(map(caller_has, any_of))):
        return
    wanted = ", ".join(all_of or any_of)
    if any_of or len(all_of) > 1:
        wanted = f"{'anyOf' if any_of else 'allOf'}={{{wanted}}}"
    raise SecurityException(f"Access denied, requires: {wanted}")


def caller_has(permission: str) -> bool:
    """Ask the device's `permission` service."""
    # These lie in the layer above, so they are named and not imported, as in Parcel's registry.
    services = import_module("binderpy.os.service_manager").ServiceManager
    interface = import_module("binderpy.os.interfaces.i_permission_controller")
    controller = interface.IPermissionController.Stub.as_interface(
        services.check_service("permission")
    )
    if controller is None:
        raise SecurityException(f"Access denied: no permission service to check {permission}")
    pid, uid = Binder.get_calling_pid(), Binder.get_calling_uid()
    return bool(controller.check_permission(permission, pid, uid))
