"""Reads an app's folder, and checks that it may be installed. Nothing is changed here."""

import os
from typing import NamedTuple

from binderpy.base.uids import APP_UIDS
from binderpy.content.install_failure import InstallCode
from system_server.pm import permissions, platform
from system_server.pm.attributes import Attributes, is_unresolved
from system_server.pm.failures import PackageFailure
from system_server.pm.manifest_build import ManifestBuild
from system_server.pm.package import Package, PackageSetting, is_package_name
from system_server.pm.package_parser import parse_package
from system_server.pm.package_table import PackageTable
from system_server.pm.provider_parser import check_providers
from system_server.pm.target_sdk import choose_target
from system_server.pm.xml_reader import Element, read_xml

MANIFEST = "AndroidManifest.xml"
MAX_PACKAGES = 1000


class InstallRequest(NamedTuple):
    path: str  # Of the app's folder, or of a manifest in it.
    package: str | None = None
    target_sdk: int | None = None
    stand_ins: bool = False
    grant: bool = False
    signer: str | None = None
    placeholders: dict[str, str] | None = None
    encoding: str | None = None  # Known only for our own example apps.


def prepare_install(
    table: PackageTable, request: InstallRequest, data_root: str
) -> tuple[Package, list[str]]:
    """Return the package as it would be installed, and warnings. Raises PackageFailure."""
    path = _find_manifest(request.path)
    source = read_xml(path, encoding=request.encoding)
    name, namespace = _names(source, path, request)
    values = {"applicationId": name, "packageName": name, **(request.placeholders or {})}
    build = ManifestBuild(path, values)
    manifest = build.apply(source)

    read = Attributes(path, name, namespace)
    shared_user_id = manifest.attributes.get("android:sharedUserId") or None
    signer = request.signer or _default_signer(name, shared_user_id)
    old = table.packages.get(name)
    if old is not None:
        _check_update(old, signer, shared_user_id)
    names_package = bool(source.attributes.get("package"))
    target_sdk, target_origin = choose_target(
        read, manifest, names_package, request.target_sdk, old.setting if old else None
    )
    setting = PackageSetting(
        name=name,
        uid=old.uid if old else _new_uid(table, name, signer, shared_user_id),
        manifest_path=path,
        namespace=namespace,
        target_sdk=target_sdk,
        target_origin=target_origin,
        signer=signer,
        stand_ins=request.stand_ins,
        manifest=manifest,
        grants={},
        enabled_states={},
    )
    package, warnings = parse_package(setting, os.path.join(data_root, name))
    if package.queries.malformed:
        raise package.queries.malformed[0]
    check_providers(read, table, package)
    warnings += _check_definitions(table, package)
    package = _with_user_settings(table, package, request.grant)
    return package, build.warnings + read.warnings + warnings


def _find_manifest(path: str) -> str:
    if not os.path.exists(path):
        raise PackageFailure(
            InstallCode.INSTALL_FAILED_INVALID_URI, f"Can't open {path}: no such folder"
        )
    if not os.path.isdir(path):
        return path
    manifest = os.path.join(path, MANIFEST)
    if os.path.lexists(manifest):
        return manifest
    inner = (os.path.join(path, below) for below in ("src/main", "app/src/main"))
    hint = next((f"; {f} has one" for f in inner if os.path.exists(os.path.join(f, MANIFEST))), "")
    raise PackageFailure(InstallCode.INSTALL_FAILED_INVALID_URI, f"{path} has no {MANIFEST}{hint}")


def _names(source: Element, path: str, request: InstallRequest) -> tuple[str, str]:
    """The app's name and its classes' namespace: Gradle's `applicationId` and `namespace`."""
    read = Attributes(path, "", "")
    if source.tag != "manifest":
        raise read.fail(source, f"the root element is <{source.tag}>, not <manifest>")
    written = source.attributes.get("package", "")
    declared = ManifestBuild(path, request.placeholders or {}).resolve(written, source.line)
    namespace = request.package if not declared or is_unresolved(declared) else declared
    if not namespace:
        problem = "<manifest> names no package: give one with --package (Gradle's namespace)"
        raise read.fail(source, problem, InstallCode.INSTALL_PARSE_FAILED_BAD_PACKAGE_NAME)
    name = request.package or namespace
    for given in (name, namespace):
        if not is_package_name(given):
            problem = f'"{given:.250}" is not a package name such as com.example.app'
            raise read.fail(source, problem, InstallCode.INSTALL_PARSE_FAILED_BAD_PACKAGE_NAME)
    return name, namespace


def _default_signer(name: str, shared_user_id: str | None) -> str:
    """Give each app a signer of its own, unless it shares a uid."""
    if shared_user_id in platform.SYSTEM_SHARED_UIDS:
        return platform.PLATFORM_SIGNER
    return f"shared:{shared_user_id}" if shared_user_id else name


def _check_update(old: Package, signer: str, shared_user_id: str | None) -> None:
    if old.setting.is_builtin:
        raise PackageFailure(
            InstallCode.INSTALL_FAILED_DUPLICATE_PACKAGE, f"{old.name} is built in"
        )
    if shared_user_id != old.shared_user_id:
        raise PackageFailure(
            InstallCode.INSTALL_FAILED_UID_CHANGED,
            f"Package {old.name} shared user changed from {old.shared_user_id or '<nothing>'} to"
            f" {shared_user_id or '<nothing>'}; uninstall it first",
        )
    if signer != old.setting.signer:
        raise PackageFailure(
            InstallCode.INSTALL_FAILED_UPDATE_INCOMPATIBLE,
            f"Existing package {old.name} signatures do not match newer version; install with"
            f" --signer {old.setting.signer}, or uninstall it first",
        )


def _new_uid(table: PackageTable, name: str, signer: str, shared_user_id: str | None) -> int:
    uid = table.kept_uids.get(name)
    if uid is None or uid in table.by_uid or uid not in APP_UIDS:
        uid = table.free_uid()
    if uid is None or len(table.packages) >= MAX_PACKAGES:
        problem = f"a device holds at most {MAX_PACKAGES} packages; uninstall one"
        raise PackageFailure(InstallCode.INSTALL_FAILED_INSUFFICIENT_STORAGE, problem)
    if shared_user_id is None:
        return uid
    needed = signer
    if shared_user_id in platform.SYSTEM_SHARED_UIDS:
        uid, needed = platform.SYSTEM_SHARED_UIDS[shared_user_id], platform.PLATFORM_SIGNER
    for other in table.packages.values():
        if other.shared_user_id == shared_user_id:
            uid, needed = other.uid, other.setting.signer
    if signer != needed:
        raise PackageFailure(
            InstallCode.INSTALL_FAILED_SHARED_USER_INCOMPATIBLE,
            f"Package {name} has no signatures that match those in shared user {shared_user_id};"
            f" install with --signer {needed}",
        )
    return uid


def _check_definitions(table: PackageTable, package: Package) -> list[str]:
    """Refuse to define a permission that another signer's app owns. Returns warnings."""
    warnings = []
    for name in package.permissions.keys() & table.permissions.keys():
        owner = table.packages[table.permissions[name].package_name]
        if owner.setting.is_builtin:
            warnings.append(f"{name} is the platform's permission: the app's definition is ignored")
        elif owner.setting.signer != package.setting.signer:
            raise PackageFailure(
                InstallCode.INSTALL_FAILED_DUPLICATE_PERMISSION,
                f"Package {package.name} attempting to redeclare permission {name} already owned"
                f" by {owner.name}; if one author signs both, use --signer {owner.setting.signer}",
            )
    return sorted(warnings)


def _with_user_settings(table: PackageTable, package: Package, grant_all: bool) -> Package:
    """Carry over the grants and enabled states that still apply after an update."""
    old = table.packages.get(package.name, package).setting
    grants = {name: held for name, held in old.grants.items() if name in package.requested}
    defined = package.permissions | table.permissions
    for name in package.requested if grant_all else ():
        if name in defined and permissions.is_changeable(package, defined[name]):
            grants[name] = True
    classes = {"", *(component.info.name for component in package.all_components())}
    states = {name: state for name, state in old.enabled_states.items() if name in classes}
    return package.with_setting(grants=grants, enabled_states=states, allow_listed=old.allow_listed)
