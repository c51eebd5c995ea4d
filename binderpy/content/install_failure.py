"""Why an install or an uninstall failed, as a code that crosses Binder."""

from enum import IntEnum

from binderpy.base.errors import DeviceError


class InstallCode(IntEnum):
    """The names and numbers of Android's PackageManager."""

    DELETE_FAILED_INTERNAL_ERROR = -1
    INSTALL_FAILED_INVALID_URI = -3
    INSTALL_FAILED_INSUFFICIENT_STORAGE = -4
    INSTALL_FAILED_DUPLICATE_PACKAGE = -5
    INSTALL_FAILED_UPDATE_INCOMPATIBLE = -7
    INSTALL_FAILED_SHARED_USER_INCOMPATIBLE = -8
    INSTALL_FAILED_CONFLICTING_PROVIDER = -13
    INSTALL_FAILED_UID_CHANGED = -24
    INSTALL_PARSE_FAILED_BAD_MANIFEST = -101
    INSTALL_PARSE_FAILED_BAD_PACKAGE_NAME = -106
    INSTALL_PARSE_FAILED_MANIFEST_MALFORMED = -108
    INSTALL_FAILED_INTERNAL_ERROR = -110
    INSTALL_FAILED_DUPLICATE_PERMISSION = -112


class InstallError(DeviceError):
    """What `install` and `uninstall` raise when they are refused. `code` is an InstallCode."""

    def __init__(self, code: int, message: str | None) -> None:
        super().__init__(code, message)
        self.code = code

    def __str__(self) -> str:
        return str(self.args[1])
