"""The `permission` service, which lets a daemon with no Context check its callers."""

from binderpy.os.interfaces.i_permission_controller import IPermissionController
from system_server.pm.package_queries import PackageQueries
from system_server.pm.permissions import is_runtime


class PermissionController(IPermissionController.Stub):
    def __init__(self, packages: PackageQueries) -> None:
        super().__init__()
        self._packages = packages

    def check_permission(self, permission: str, pid: int, uid: int) -> bool:
        return self._packages.holds(uid, permission)

    def get_packages_for_uid(self, uid: int) -> list[str]:
        return self._packages.get_packages_for_uid(uid)

    def is_runtime_permission(self, permission: str) -> bool:
        info = self._packages.get_permission_info(permission)
        return info is not None and is_runtime(info)

    def get_package_uid(self, package_name: str, flags: int) -> int:
        return self._packages.get_package_uid(package_name)
