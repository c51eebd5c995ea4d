"""A built manifest, read by the platform's rules. It runs at the install and at every boot."""

import os

from binderpy.content.package_info import (
    ApplicationInfo,
    PackageInfo,
    PermissionGroupInfo,
    PermissionInfo,
    root_of,
)
from system_server.pm.attributes import Attributes
from system_server.pm.component_parser import ComponentParser, parse_meta_data
from system_server.pm.manifest_queries import parse_queries
from system_server.pm.package import Package, PackageSetting
from system_server.pm.platform import SDK_VERSION, SPLIT_PERMISSIONS
from system_server.pm.xml_reader import Element

PROTECTION_LEVELS = {
    "normal": PermissionInfo.PROTECTION_NORMAL,
    "dangerous": PermissionInfo.PROTECTION_DANGEROUS,
    "signature": PermissionInfo.PROTECTION_SIGNATURE,
    "internal": PermissionInfo.PROTECTION_INTERNAL,
    "privileged": PermissionInfo.PROTECTION_FLAG_PRIVILEGED,
    "development": PermissionInfo.PROTECTION_FLAG_DEVELOPMENT,
    "appop": PermissionInfo.PROTECTION_FLAG_APPOP,
    "pre23": PermissionInfo.PROTECTION_FLAG_PRE23,
}
# These flags widen a permission to apps with a role that no app has here.
_UNUSED_FLAGS = """
    appPredictor companion configurator documenter incidentReportApprover installer instant
    knownSigner module oem preinstalled recents retailDemo role runtime setup textClassifier
    vendorPrivileged verifier wellbeing
"""
_PROTECTION_WORDS = {
    **PROTECTION_LEVELS,
    "system": PermissionInfo.PROTECTION_FLAG_PRIVILEGED,
    "signatureOrSystem": PROTECTION_LEVELS["signature"] | PROTECTION_LEVELS["privileged"],
    **dict.fromkeys(_UNUSED_FLAGS.split(), 0),
}
_USES_PERMISSION = ("uses-permission", "uses-permission-sdk-23", "uses-permission-sdk-m")
_NEED_AN_APPLICATION = ("activity", "activity-alias", "receiver", "service", "provider")


def parse_package(setting: PackageSetting, data_dir: str) -> tuple[Package, list[str]]:
    """Return the package, and warnings. Raises PackageFailure."""
    manifest = setting.manifest
    read = Attributes(setting.manifest_path, setting.name, setting.namespace)
    application, *others = manifest.find_all("application") or [Element("application", 0, {}, [])]
    for element in others:
        read.warn(element, "<manifest> has more than one <application>: this one is skipped")
    for element in manifest.find_all(*_NEED_AN_APPLICATION):
        read.warn(element, f"<{element.tag}> is skipped: it belongs inside <application>")
    for element in application.find_all("permission", *_USES_PERMISSION):
        read.warn(element, f"<{element.tag}> belongs directly under <manifest>")

    info = _application_info(read, application, setting, data_dir)
    protected = manifest.find_all("protected-broadcast") if setting.is_system else []
    components = ComponentParser(read, info, setting.target_origin == "assumed").parse(application)
    filters = (f for named in components.values() for each in named.values() for f in each.filters)
    requests = _requests(read, manifest, setting.target_sdk)
    package = Package(
        setting=setting,
        application=info,
        meta_data=parse_meta_data(read, application),
        components=components,
        actions=frozenset(action for each in filters for action in each.actions),
        permissions={p.name: p for p in _permissions(read, manifest)},
        permission_groups={group.name: group for group in _permission_groups(read, manifest)},
        requested=list(requests),
        request_flags=requests,
        queries=parse_queries(read, manifest),
        protected_broadcasts=[read.required(element) for element in protected],
        shared_user_id=read.text(manifest, "sharedUserId") or None,
        version_code=read.integer(manifest, "versionCode", 0),
        version_name=manifest.attributes.get("android:versionName"),
    )
    classes = (component.info.name for component in package.all_components())
    foreign = (name for name in classes if not name.startswith(f"{info.namespace}."))
    info.foreign_roots = sorted({root_of(name) for name in foreign})
    return package, read.warnings


def _application_info(
    read: Attributes, element: Element, setting: PackageSetting, data_dir: str
) -> ApplicationInfo:
    class_name = read.class_name(element) if read.known(element, "name") else None
    flags = ApplicationInfo.FLAG_INSTALLED
    flags |= read.flag(element, "debuggable", ApplicationInfo.FLAG_DEBUGGABLE)
    if element.attributes.get("android:hasCode", "").lower() != "false":
        flags |= ApplicationInfo.FLAG_HAS_CODE
    persistent = read.flag(element, "persistent", ApplicationInfo.FLAG_PERSISTENT)
    if setting.is_system:
        flags |= ApplicationInfo.FLAG_SYSTEM | persistent
    elif persistent:
        read.warn(element, "android:persistent counts only for a system app (--signer platform)")
    return ApplicationInfo(
        name=class_name or "",
        class_name=class_name,
        zygote_preload_name=element.attributes.get("android:zygotePreloadName"),
        non_localized_label=read.label(element),
        package_name=setting.name,
        namespace=setting.namespace,
        uid=setting.uid,
        target_sdk_version=setting.target_sdk,
        source_dir=os.path.dirname(setting.manifest_path),
        data_dir=data_dir,
        stand_ins=setting.stand_ins,
        process_name=read.process(element, setting.name),
        permission=read.permission(element, "permission", None),
        task_affinity=read.task_affinity(element, setting.name),
        theme=element.attributes.get("android:theme"),
        enabled=read.boolean(element, "enabled", True),
        flags=flags,
    )


def _permissions(read: Attributes, manifest: Element) -> list[PermissionInfo]:
    return [
        PermissionInfo(
            name=read.required(element),
            package_name=read.package,
            non_localized_label=read.label(element),
            group=read.text(element, "permissionGroup"),
            protection_level=read.flags(element, "protectionLevel", _PROTECTION_WORDS),
        )
        for element in manifest.find_all("permission")
    ]


def _permission_groups(read: Attributes, manifest: Element) -> list[PermissionGroupInfo]:
    return [
        PermissionGroupInfo(
            name=name,
            package_name=read.package,
            non_localized_label=read.label(element),
            non_localized_description=read.label(element, "description"),
        )
        for element in manifest.find_all("permission-group")
        if (name := element.attributes.get("android:name"))
    ]


def _requests(read: Attributes, manifest: Element, target_sdk: int) -> dict[str, int]:
    """Return each requested permission with its flags: the manifest's, then the implicit ones."""
    requests: dict[str, int] = {}
    for element in manifest.find_all(*_USES_PERMISSION):
        if not 0 < read.integer(element, "maxSdkVersion", 0) < SDK_VERSION:
            never = "neverForLocation" in element.attributes.get("android:usesPermissionFlags", "")
            flags = PackageInfo.REQUESTED_PERMISSION_NEVER_FOR_LOCATION if never else 0
            requests.setdefault(read.required(element), flags)
    for sources, below_sdk, parts in SPLIT_PERMISSIONS:
        if target_sdk < below_sdk and not requests.keys().isdisjoint(sources):
            for name in parts:
                requests.setdefault(name, PackageInfo.REQUESTED_PERMISSION_IMPLICIT)
    return requests
