"""What `@EnforcePermission` does, as android.os.PermissionEnforcer.

Generated code imports this module, so it cannot use the generated proxies of the system's services.
It writes its two calls by hand, as libbinder writes those of its IPermissionController.
"""

from collections.abc import Sequence

from binderpy.binder.binder import Binder
from binderpy.ipc.process_state import ProcessState
from binderpy.wire.exceptions import SecurityException
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.parcel import Parcel

_CHECK_SERVICE, _CHECK_PERMISSION = 2, 1  # Their transaction codes.


def enforce_permission(*, all_of: Sequence[str] = (), any_of: Sequence[str] = ()) -> None:
    """Raise SecurityException unless the caller has these permissions."""
    if all(map(caller_has, all_of)) and (not any_of or any(map(caller_has, any_of))):
        return
    wanted = ", ".join(all_of or any_of)
    if any_of or len(all_of) > 1:
        wanted = f"{'anyOf' if any_of else 'allOf'}={{{wanted}}}"
    raise SecurityException(f"Access denied, requires: {wanted}")


def caller_has(permission: str) -> bool:
    """Ask the device's `permission` service whether the current caller has a permission."""
    request = _request("IServiceManager", "checkService", "permission")
    service_manager = ProcessState.self().context_object()
    controller = _call(service_manager, _CHECK_SERVICE, request).read_strong_binder()
    if controller is None or not controller.is_binder_alive():
        raise SecurityException(f"Access denied: no permission service to check {permission}")
    request = _request("IPermissionController", "checkPermission", permission)
    request.write_int(Binder.get_calling_pid())
    request.write_int(Binder.get_calling_uid())
    return _call(controller, _CHECK_PERMISSION, request).read_boolean()


def _request(interface: str, method: str, first_argument: str) -> Parcel:
    request = Parcel()
    request.call_name = f"{interface}.{method}"
    request.write_interface_token(f"android.os.{interface}")
    request.write_string(first_argument)
    return request


def _call(binder: IBinder, code: int, request: Parcel) -> Parcel:
    reply = Parcel()
    binder.transact(code, request, reply)
    reply.read_exception()
    return reply
