"""What the package manager knows of an app and its components: android.content.pm's records."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from binderpy.content.component_name import ComponentName, dotted_path_of
from binderpy.content.pattern_matcher import PatternMatcher
from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from binderpy.content.intent_filter import IntentFilter
    from binderpy.os.bundle import Bundle
    from binderpy.wire.parcel.parcel import Parcel

_COMPONENT_LISTS = ("activities", "receivers", "services", "providers")


def root_of(class_name: str) -> str:
    """`org.lib` for `org.lib.net.Sender`."""
    return ".".join(class_name.split(".")[:2])


@dataclass(kw_only=True, eq=False, repr=False)
class PackageItemInfo(ParcelableFields):
    """What all the named elements of a manifest have in common."""

    name: str = ""
    package_name: str = ""
    meta_data: Bundle | None = None  # None unless GET_META_DATA asked for it.
    non_localized_label: str | None = None

    def load_label(self, package_manager: object) -> str:
        """Return the manifest's label, or else the item's name."""
        label = self.non_localized_label
        return (self.name or self.package_name) if label is None else label

    def __repr__(self) -> str:
        return f"{type(self).__name__}{{{self.name or self.package_name}}}"


@parcelable("android.content.pm.ApplicationInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class ApplicationInfo(PackageItemInfo):
    """A manifest's `<application>`, with the uid and the folders that the install gave it."""

    FLAG_SYSTEM = 1
    FLAG_DEBUGGABLE = 2
    FLAG_HAS_CODE = 4
    FLAG_PERSISTENT = 8
    FLAG_STOPPED = 1 << 21
    FLAG_INSTALLED = 1 << 23

    class_name: str | None = None  # Of its Application subclass.
    zygote_preload_name: str | None = None  # As the manifest spells it.
    process_name: str = ""
    permission: str | None = None
    task_affinity: str | None = None
    theme: str | None = None  # As the manifest spells it.
    uid: int = 0
    target_sdk_version: int = 25
    flags: int = 0
    enabled: bool = True
    source_dir: str = ""  # The folder that was installed.
    data_dir: str = ""
    stand_ins: bool = False  # Whether a logging stand-in runs for a class that is missing.
    namespace: str = ""  # The Java package that the folder stands for: as a rule, the app's.
    foreign_roots: list[str] | None = None  # The `root_of` its classes outside that namespace.

    @property
    def persistent(self) -> bool:
        return bool(self.flags & self.FLAG_PERSISTENT)

    def class_name_of(self, cls: type) -> str:
        """The name by which the manifest knows a Python class of this app."""
        path = dotted_path_of(cls)
        if root_of(path) in (self.foreign_roots or ()):
            return path
        return f"{self.namespace or self.package_name}.{path}"

    def __repr__(self) -> str:
        return f"ApplicationInfo{{{self.package_name}}}"


@dataclass(kw_only=True, eq=False, repr=False)
class ComponentInfo(PackageItemInfo):
    """What services, activities, receivers and providers have in common."""

    application_info: ApplicationInfo
    process_name: str = ""
    permission: str | None = None
    exported: bool = False
    enabled: bool = True  # As the manifest has it.

    def get_component_name(self) -> ComponentName:
        return ComponentName(self.package_name, self.name)

    def load_label(self, package_manager: object) -> str:
        """Return the component's label, or else its app's, or else the component's name."""
        labels = self.non_localized_label, self.application_info.non_localized_label
        return next((label for label in labels if label is not None), self.name)


@parcelable("android.content.pm.ServiceInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class ServiceInfo(ComponentInfo):
    """A manifest's `<service>`."""

    FLAG_STOP_WITH_TASK = 1
    FLAG_ISOLATED_PROCESS = 2
    FLAG_USE_APP_ZYGOTE = 8

    FOREGROUND_SERVICE_TYPE_MANIFEST = -1
    FOREGROUND_SERVICE_TYPE_NONE = 0
    FOREGROUND_SERVICE_TYPE_DATA_SYNC = 0x1
    FOREGROUND_SERVICE_TYPE_MEDIA_PLAYBACK = 0x2
    FOREGROUND_SERVICE_TYPE_PHONE_CALL = 0x4
    FOREGROUND_SERVICE_TYPE_LOCATION = 0x8
    FOREGROUND_SERVICE_TYPE_CONNECTED_DEVICE = 0x10
    FOREGROUND_SERVICE_TYPE_MEDIA_PROJECTION = 0x20
    FOREGROUND_SERVICE_TYPE_CAMERA = 0x40
    FOREGROUND_SERVICE_TYPE_MICROPHONE = 0x80
    FOREGROUND_SERVICE_TYPE_HEALTH = 0x100
    FOREGROUND_SERVICE_TYPE_REMOTE_MESSAGING = 0x200
    FOREGROUND_SERVICE_TYPE_SYSTEM_EXEMPTED = 0x400
    FOREGROUND_SERVICE_TYPE_SHORT_SERVICE = 0x800
    FOREGROUND_SERVICE_TYPE_MEDIA_PROCESSING = 0x2000
    FOREGROUND_SERVICE_TYPE_SPECIAL_USE = 0x40000000

    flags: int = 0
    foreground_service_type: int = 0

    def get_foreground_service_type(self) -> int:
        return self.foreground_service_type

    @property
    def stop_with_task(self) -> bool:
        return bool(self.flags & self.FLAG_STOP_WITH_TASK)

    @property
    def isolated_process(self) -> bool:
        return bool(self.flags & self.FLAG_ISOLATED_PROCESS)


@parcelable("android.content.pm.ActivityInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class ActivityInfo(ComponentInfo):
    """An activity, an alias of one, or a receiver."""

    LAUNCH_MULTIPLE = 0
    LAUNCH_SINGLE_TOP = 1
    LAUNCH_SINGLE_TASK = 2
    LAUNCH_SINGLE_INSTANCE = 3
    LAUNCH_SINGLE_INSTANCE_PER_TASK = 4
    FLAG_EXCLUDE_FROM_RECENTS = 0x20
    FLAG_NO_HISTORY = 0x80

    flags: int = 0
    launch_mode: int = 0
    task_affinity: str | None = None
    theme: str | None = None  # As the manifest spells it.
    target_activity: str | None = None  # The class that runs, for an alias.


@parcelable("android.content.pm.PathPermission")
class PathPermission(PatternMatcher):
    """A pattern for some of a provider's paths, and the permissions that guard them."""

    def __init__(
        self, pattern: str, type: int, read_permission: str | None, write_permission: str | None
    ) -> None:
        super().__init__(pattern, type)
        self._permissions = read_permission, write_permission

    def get_read_permission(self) -> str | None:
        return self._permissions[0]

    def get_write_permission(self) -> str | None:
        return self._permissions[1]

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_list([self.get_path(), self.get_type(), *self._permissions])

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        return cls(*parcel.read_list() or ())


@parcelable("android.content.pm.ProviderInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class ProviderInfo(ComponentInfo):
    """A manifest's `<provider>`."""

    authority: str | None = None
    read_permission: str | None = None
    write_permission: str | None = None
    path_permissions: list[PathPermission] | None = None
    grant_uri_permissions: bool = False
    uri_permission_patterns: list[PathPermission] | None = None  # They name no permission.
    multiprocess: bool = False
    init_order: int = 0

    @property
    def authorities(self) -> list[str]:
        return [name for name in (self.authority or "").split(";") if name]


@parcelable("android.content.pm.PermissionGroupInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class PermissionGroupInfo(PackageItemInfo):
    """A manifest's `<permission-group>`."""

    non_localized_description: str | None = None

    def load_description(self, package_manager: object) -> str | None:
        return self.non_localized_description


@parcelable("android.content.pm.PermissionInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class PermissionInfo(PackageItemInfo):
    """A manifest's `<permission>`."""

    PROTECTION_NORMAL = 0
    PROTECTION_DANGEROUS = 1
    PROTECTION_SIGNATURE = 2
    PROTECTION_INTERNAL = 4
    PROTECTION_MASK_BASE = 0xF
    PROTECTION_FLAG_PRIVILEGED = 0x10
    PROTECTION_FLAG_DEVELOPMENT = 0x20
    PROTECTION_FLAG_APPOP = 0x40
    PROTECTION_FLAG_PRE23 = 0x80

    protection_level: int = 0
    group: str | None = None

    def get_protection(self) -> int:
        return self.protection_level & self.PROTECTION_MASK_BASE

    def get_protection_flags(self) -> int:
        return self.protection_level & ~self.PROTECTION_MASK_BASE


@parcelable("android.content.pm.PackageInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class PackageInfo(ParcelableFields):
    """Each list is None unless its GET flag asked for it and it has an item."""

    REQUESTED_PERMISSION_GRANTED = 2
    REQUESTED_PERMISSION_IMPLICIT = 4
    REQUESTED_PERMISSION_NEVER_FOR_LOCATION = 0x10000

    package_name: str = ""
    version_code: int = 0
    version_name: str | None = None
    shared_user_id: str | None = None
    application_info: ApplicationInfo
    gids: list[int] | None = None
    activities: list[ActivityInfo] | None = None
    receivers: list[ActivityInfo] | None = None
    services: list[ServiceInfo] | None = None
    providers: list[ProviderInfo] | None = None
    permissions: list[PermissionInfo] | None = None
    requested_permissions: list[str] | None = None
    requested_permissions_flags: list[int] | None = None

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        """The ApplicationInfo goes once: a copy for each component would overflow a transaction."""
        lists: dict[str, Any] = {
            name: [replace(component, application_info=None) for component in components]
            for name in _COMPONENT_LISTS
            if (components := getattr(self, name))
        }
        ParcelableFields.write_to_parcel(replace(self, **lists), parcel, flags)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        info = super().create_from_parcel(parcel)
        for name in _COMPONENT_LISTS:
            for component in getattr(info, name) or ():
                component.application_info = info.application_info
        return info

    def __repr__(self) -> str:
        return f"PackageInfo{{{self.package_name}}}"


@parcelable("android.content.pm.ResolveInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class ResolveInfo(ParcelableFields):
    """One answer to an Intent. It has either `activity_info` (receivers too) or `service_info`."""

    activity_info: ActivityInfo | None = None
    service_info: ServiceInfo | None = None
    filter: IntentFilter | None = None  # With GET_RESOLVED_FILTER, for an implicit Intent.
    priority: int = 0
    match: int = 0
    is_default: bool = False
    specific_index: int = -1  # Which of `query_intent_activity_options`'s specifics it answers.

    def get_component_info(self) -> ComponentInfo:
        info = self.activity_info or self.service_info
        assert info is not None
        return info

    def __repr__(self) -> str:
        name = self.get_component_info().get_component_name().flatten_to_short_string()
        return f"ResolveInfo{{{name} m={self.match:#x}}}"
