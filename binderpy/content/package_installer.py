"""Installing and uninstalling, for amctl and Device. A refusal is an InstallError."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from binderpy.base.errors import DeviceError
from binderpy.content.install_failure import InstallError
from binderpy.content.interfaces.i_package_manager import IPackageManager
from binderpy.content.package_manager import package_service
from binderpy.wire.exceptions import ServiceSpecificException

MAX_TARGET_SDK = 10_000  # Android's number for a release in development.


class InstallResult(NamedTuple):
    package_name: str
    warnings: list[str]


def install(
    folder: str | os.PathLike[str],
    *,
    package: str | None = None,
    target_sdk: int | None = None,
    stand_ins: bool = False,
    grant: bool = False,
    signer: str | None = None,
    placeholders: Mapping[str, object] | None = None,
) -> InstallResult:
    if target_sdk is not None and not 1 <= target_sdk <= MAX_TARGET_SDK:
        raise DeviceError(f"the target SDK is an API level such as 34, not {target_sdk}")
    flags = IPackageManager.INSTALL_GRANT_PERMISSIONS if grant else 0
    flags |= IPackageManager.INSTALL_STAND_INS if stand_ins else 0
    values = {name: str(value) for name, value in (placeholders or {}).items()}
    warnings: list[str] = []
    try:
        name = package_service().install_package(
            os.path.abspath(folder), package, target_sdk or 0, signer, flags, values, warnings
        )
    except ServiceSpecificException as failure:
        raise InstallError(failure.error_code, failure.message) from None
    return InstallResult(name, warnings)


def uninstall(package: str, keep_data: bool = False) -> None:
    try:
        package_service().delete_package(
            package, IPackageManager.DELETE_KEEP_DATA if keep_data else 0
        )
    except ServiceSpecificException as failure:
        raise InstallError(failure.error_code, failure.message) from None
