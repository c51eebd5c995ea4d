"""Context: an app's way to the rest of the device."""

from __future__ import annotations

import os
from abc import ABCMeta, abstractmethod
from functools import cached_property
from typing import IO, TYPE_CHECKING, Any

from binderpy.base.left_out import explains_left_out
from binderpy.base.spelling import SpellingChecked
from binderpy.binder.binder import Binder
from binderpy.content.intent import Intent
from binderpy.content.package_manager import Flags, PackageManager
from binderpy.os.build import Build
from binderpy.os.process import Process
from binderpy.os.system_failures import calls_system
from binderpy.wire.exceptions import IllegalArgumentException, SecurityException
from binderpy.wire.parcel.class_loader import APP_LOADER, ClassLoader

if TYPE_CHECKING:
    from pathlib import Path

    from binderpy.content.attribution import AttributionSource, ContextParams
    from binderpy.content.broadcast_receiver import BroadcastReceiver
    from binderpy.content.component_callbacks import ComponentCallbacks2
    from binderpy.content.component_name import ComponentName
    from binderpy.content.content_resolver import ContentResolver
    from binderpy.content.intent_filter import IntentFilter
    from binderpy.content.interfaces.i_uri_grants_manager import IUriGrantsManager
    from binderpy.content.package_info import ApplicationInfo
    from binderpy.content.shared_preferences import SharedPreferences
    from binderpy.content.uri import Uri
    from binderpy.os.bundle import Bundle
    from binderpy.os.handler import Handler, HandlerExecutor
    from binderpy.os.looper import Looper


@explains_left_out
class Context(SpellingChecked, metaclass=ABCMeta):
    """ContextImpl does the work. A Service, an Activity or an Application wraps one."""

    BIND_AUTO_CREATE = 0x1
    BIND_NOT_FOREGROUND = 0x4
    BIND_ABOVE_CLIENT = 0x8
    BIND_ALLOW_OOM_MANAGEMENT = 0x10
    BIND_WAIVE_PRIORITY = 0x20
    BIND_IMPORTANT = 0x40
    BIND_NOT_PERCEPTIBLE = 0x100
    BIND_ALLOW_ACTIVITY_STARTS = 0x200
    BIND_ALLOW_BACKGROUND_ACTIVITY_STARTS = 0x100000

    BindServiceFlags = Flags

    CONTEXT_INCLUDE_CODE = 0x1
    CONTEXT_IGNORE_SECURITY = 0x2
    CONTEXT_RESTRICTED = 0x4

    MODE_PRIVATE = 0
    MODE_WORLD_READABLE = 0x1
    MODE_WORLD_WRITEABLE = 0x2
    MODE_MULTI_PROCESS = 0x4
    MODE_APPEND = 0x8000

    RECEIVER_EXPORTED = 0x2
    RECEIVER_NOT_EXPORTED = 0x4

    ACTIVITY_SERVICE = "activity"
    ALARM_SERVICE = "alarm"
    HELLO_SERVICE = "hello"
    JOB_SCHEDULER_SERVICE = "jobscheduler"
    NOTIFICATION_SERVICE = "notification"
    POWER_SERVICE = "power"

    # These are not modelled: `get_system_service` logs that, and returns None.
    ACCESSIBILITY_SERVICE = "accessibility"
    ACCOUNT_SERVICE = "account"
    APP_OPS_SERVICE = "appops"
    AUDIO_SERVICE = "audio"
    BATTERY_SERVICE = "batterymanager"
    BLUETOOTH_SERVICE = "bluetooth"
    CAMERA_SERVICE = "camera"
    CLIPBOARD_SERVICE = "clipboard"
    CONNECTIVITY_SERVICE = "connectivity"
    DEVICE_POLICY_SERVICE = "device_policy"
    DISPLAY_SERVICE = "display"
    DOWNLOAD_SERVICE = "download"
    INPUT_METHOD_SERVICE = "input_method"
    KEYGUARD_SERVICE = "keyguard"
    LOCATION_SERVICE = "location"
    MEDIA_SESSION_SERVICE = "media_session"
    SENSOR_SERVICE = "sensor"
    STORAGE_SERVICE = "storage"
    TELEPHONY_SERVICE = "phone"
    USAGE_STATS_SERVICE = "usagestats"
    USB_SERVICE = "usb"
    USER_SERVICE = "user"
    VIBRATOR_SERVICE = "vibrator"
    WIFI_SERVICE = "wifi"
    WINDOW_SERVICE = "window"

    # Services

    @abstractmethod
    def start_service(self, service: Intent) -> ComponentName | None:
        """Ask for one `on_start_command`, without waiting for it. None if there is no service."""

    @abstractmethod
    def start_foreground_service(self, service: Intent) -> ComponentName | None:
        """Start a service that promises to call `start_foreground`, even in an idle app."""

    @abstractmethod
    def stop_service(self, service: Intent) -> bool:
        """Undo every start. Returns False if the service was neither started nor bound."""

    @abstractmethod
    def bind_service(self, service: Intent, conn: Any, flags: Any, executor: Any = None) -> bool:
        """Bind to a service. Returns False if there is no such service.

        The ServiceConnection is called later, on the main thread or through the executor. Java's
        other order works too: `bind_service(intent, flags, executor, conn)`.
        """

    @abstractmethod
    def bind_isolated_service(
        self, service: Intent, flags: int, instance_name: str, executor: Any, conn: Any
    ) -> bool:
        """Bind to one instance of an isolated service. Each name has a process of its own."""

    @abstractmethod
    def update_service_group(self, conn: Any, group: int, importance: int) -> None:
        """Rank the connection's isolated process with its group's. The group 0 is none.

        It counts only for a client with activities, from the next start of or bind to a member.
        """

    @abstractmethod
    def unbind_service(self, conn: Any) -> None:
        """Remove all of this connection's bindings. It gets no more callbacks."""

    # Memory

    def register_component_callbacks(self, callback: ComponentCallbacks2) -> None:
        """Have the callback hear each `on_trim_memory` of the Application."""
        if (application := self.get_application_context()) is not self:
            application.register_component_callbacks(callback)

    def unregister_component_callbacks(self, callback: ComponentCallbacks2) -> None:
        if (application := self.get_application_context()) is not self:
            application.unregister_component_callbacks(callback)

    # Activities and broadcasts

    @abstractmethod
    def start_activity(self, intent: Intent) -> None:
        """Start an activity. Outside an Activity, the Intent needs FLAG_ACTIVITY_NEW_TASK."""

    @abstractmethod
    def start_activities(self, intents: list[Intent]) -> None:
        """Start each in turn, so that the last is on top. Only the first needs NEW_TASK."""

    @abstractmethod
    def send_broadcast(self, intent: Intent, receiver_permission: str | None = None) -> None:
        """Send a broadcast. This returns at once, whether there are receivers or not."""

    @abstractmethod
    def send_broadcast_with_multiple_permissions(
        self, intent: Intent, receiver_permissions: list[str]
    ) -> None:
        """Send a broadcast to the receivers that hold every one of these permissions."""

    @abstractmethod
    def send_ordered_broadcast(
        self,
        intent: Intent,
        receiver_permission: str | None = None,
        result_receiver: BroadcastReceiver | None = None,
        scheduler: Handler | None = None,
        initial_code: int = -1,
        initial_data: str | None = None,
        initial_extras: Bundle | None = None,
    ) -> None:
        """Send to one receiver at a time, by priority, and last of all to `result_receiver`."""

    @abstractmethod
    def send_sticky_broadcast(self, intent: Intent) -> None:
        """Send a broadcast, and keep its Intent for receivers that register later."""

    @abstractmethod
    def remove_sticky_broadcast(self, intent: Intent) -> None: ...

    @abstractmethod
    def register_receiver(
        self, receiver: BroadcastReceiver | None, filter: IntentFilter, *more: Any, **named: Any
    ) -> Intent | None:
        """After the filter come `flags`, or `broadcast_permission, scheduler` and then `flags`.

        Returns a sticky Intent that matches, if there is one.
        """

    @abstractmethod
    def unregister_receiver(self, receiver: BroadcastReceiver) -> None:
        """Stop the receiver's broadcasts, even those that are already on their way."""

    # The app and the system

    @abstractmethod
    def get_system_service(self, name: str | type) -> Any:
        """The manager with this name, such as ALARM_SERVICE, or of this class. Else None."""

    @abstractmethod
    def get_system_service_name(self, service_class: type) -> str | None: ...

    @abstractmethod
    def get_application_info(self) -> ApplicationInfo: ...

    @abstractmethod
    def get_application_context(self) -> Context:
        """The process's Application."""

    @abstractmethod
    def get_main_looper(self) -> Looper: ...

    def get_class_loader(self) -> ClassLoader:
        """The loader that finds the app's own parcelables."""
        return APP_LOADER

    def get_main_executor(self) -> HandlerExecutor:
        """Its `execute(runnable)` posts to the main thread."""
        from binderpy.os.handler import Handler, HandlerExecutor

        return HandlerExecutor(Handler(self.get_main_looper()))

    def get_package_name(self) -> str:
        return self.get_application_info().package_name

    def get_op_package_name(self) -> str:
        return self.get_package_name()

    def get_package_code_path(self) -> str | None:
        """The app's installed folder, which stands for its APK."""
        return self.get_application_info().source_dir

    get_package_resource_path = get_package_code_path

    def get_package_manager(self) -> PackageManager:
        return self._package_manager

    @cached_property
    def _package_manager(self) -> PackageManager:
        return PackageManager(self)

    # Contexts that are made from this one

    @abstractmethod
    def create_package_context(self, package_name: str, flags: int) -> Context:
        """A Context that describes another package. Its calls are still made as this app."""

    @abstractmethod
    def create_context(self, context_params: ContextParams) -> Context: ...

    def create_attribution_context(self, attribution_tag: str | None) -> Context:
        from binderpy.content.attribution import ContextParams

        params = ContextParams.Builder(self.get_params()).set_attribution_tag(attribution_tag)
        return self.create_context(params.build())

    def is_restricted(self) -> bool:
        return False

    def get_params(self) -> ContextParams:
        from binderpy.content.attribution import ContextParams

        return ContextParams()

    def get_attribution_tag(self) -> str | None:
        return self.get_params().get_attribution_tag()

    def get_attribution_source(self) -> AttributionSource:
        from binderpy.content.attribution import AttributionSource

        source = AttributionSource.Builder(Process.my_uid()).set_pid(Process.my_pid())
        source.set_package_name(self.get_op_package_name())
        source.set_attribution_tag(self.get_attribution_tag())
        return source.set_next(self.get_params().get_next_attribution_source()).build()

    # Permissions. A check gives PackageManager.PERMISSION_GRANTED or PERMISSION_DENIED.

    def check_permission(self, permission: str, pid: int, uid: int) -> int:
        if permission is None:
            raise IllegalArgumentException("permission is null")
        return self.get_package_manager().check_uid_permission(permission, uid)

    def check_self_permission(self, permission: str) -> int:
        return self.check_permission(permission, Process.my_pid(), Process.my_uid())

    def check_calling_or_self_permission(self, permission: str) -> int:
        return self.check_permission(permission, Binder.get_calling_pid(), Binder.get_calling_uid())

    def check_calling_permission(self, permission: str) -> int:
        """Check the caller. Outside a call from another process, the answer is always denied."""
        if Binder.get_calling_pid() == Process.my_pid():
            return PackageManager.PERMISSION_DENIED
        return self.check_calling_or_self_permission(permission)

    def enforce_permission(
        self, permission: str, pid: int, uid: int, message: str | None = None
    ) -> None:
        result = self.check_permission(permission, pid, uid)
        _enforce(result, message, f"uid {uid} does not have {permission}.")

    def enforce_calling_permission(self, permission: str, message: str | None = None) -> None:
        denial = f"uid {Binder.get_calling_uid()} does not have {permission}."
        _enforce(self.check_calling_permission(permission), message, denial)

    def enforce_calling_or_self_permission(
        self, permission: str, message: str | None = None
    ) -> None:
        denial = f"Neither user {Binder.get_calling_uid()} nor current process has {permission}."
        _enforce(self.check_calling_or_self_permission(permission), message, denial)

    # Content providers. A mode is made of Intent's FLAG_GRANT_ constants.

    @abstractmethod
    def get_content_resolver(self) -> ContentResolver: ...

    @calls_system
    def grant_uri_permission(self, to_package: str, uri: Uri, mode_flags: int) -> None:
        """Let a package use the URI until a revoke, a reboot, or a force-stop of either app."""
        _uri_grants().grant_uri_permission(to_package, uri, mode_flags)

    @calls_system
    def revoke_uri_permission(self, *arguments: Any) -> None:
        """Takes `uri, mode_flags`, or `package, uri, mode_flags`. URIs below it are revoked too."""
        *package, uri, mode_flags = arguments
        _uri_grants().revoke_uri_permission(package[0] if package else None, uri, mode_flags)

    @calls_system
    def check_uri_permission(self, uri: Uri, *arguments: Any) -> int:
        """Takes `pid, uid, mode_flags`, and checks for a grant, not for the provider's permissions.

        A read and a write permission may come before those three. Holding the one for the mode is
        then enough, and a permission that is None counts as held.
        """
        *permissions, pid, uid, mode_flags = arguments
        modes = Intent.FLAG_GRANT_READ_URI_PERMISSION, Intent.FLAG_GRANT_WRITE_URI_PERMISSION
        granted = any(
            name is None
            or self.check_permission(name, pid, uid) == PackageManager.PERMISSION_GRANTED
            for name, mode in zip(permissions, modes, strict=False)
            if mode_flags & mode
        ) or _uri_grants().check_uri_permission(uri, pid, uid, mode_flags)
        return PackageManager.PERMISSION_GRANTED if granted else PackageManager.PERMISSION_DENIED

    def check_calling_or_self_uri_permission(self, uri: Uri, mode_flags: int) -> int:
        pid, uid = Binder.get_calling_pid(), Binder.get_calling_uid()
        return self.check_uri_permission(uri, pid, uid, mode_flags)

    def check_calling_uri_permission(self, uri: Uri, mode_flags: int) -> int:
        if Binder.get_calling_pid() == Process.my_pid():
            return PackageManager.PERMISSION_DENIED
        return self.check_calling_or_self_uri_permission(uri, mode_flags)

    def check_uri_permissions(
        self, uris: list[Uri], pid: int, uid: int, mode_flags: int
    ) -> list[int]:
        return [self.check_uri_permission(uri, pid, uid, mode_flags) for uri in uris]

    def check_calling_or_self_uri_permissions(self, uris: list[Uri], mode_flags: int) -> list[int]:
        return [self.check_calling_or_self_uri_permission(uri, mode_flags) for uri in uris]

    def check_calling_uri_permissions(self, uris: list[Uri], mode_flags: int) -> list[int]:
        return [self.check_calling_uri_permission(uri, mode_flags) for uri in uris]

    def enforce_uri_permission(self, uri: Uri, *arguments: Any) -> None:
        """Takes what `check_uri_permission` takes, and then a message."""
        *asked, message = arguments
        result = self.check_uri_permission(uri, *asked)
        _enforce(result, message, f"User {asked[-2]} does not have permission on {uri}.")

    def enforce_calling_uri_permission(
        self, uri: Uri, mode_flags: int, message: str | None
    ) -> None:
        denial = f"User {Binder.get_calling_uid()} does not have permission on {uri}."
        _enforce(self.check_calling_uri_permission(uri, mode_flags), message, denial)

    def enforce_calling_or_self_uri_permission(
        self, uri: Uri, mode_flags: int, message: str | None
    ) -> None:
        pid, uid = Binder.get_calling_pid(), Binder.get_calling_uid()
        self.enforce_uri_permission(uri, pid, uid, mode_flags, message)

    # The app's own files, which outlive its processes.

    @abstractmethod
    def get_data_dir(self) -> Path: ...

    def get_files_dir(self) -> Path:
        return _ensure_folder(self.get_data_dir() / "files")

    def get_cache_dir(self) -> Path:
        return _ensure_folder(self.get_data_dir() / "cache")

    def get_code_cache_dir(self) -> Path:
        return _ensure_folder(self.get_data_dir() / "code_cache")

    def get_no_backup_files_dir(self) -> Path:
        return _ensure_folder(self.get_data_dir() / "no_backup")

    def get_dir(self, name: str, mode: int = MODE_PRIVATE) -> Path:
        _check_mode(self, mode)
        return _ensure_folder(_child_path(self.get_data_dir(), f"app_{name}"))

    def get_shared_preferences(self, name: str, mode: int = MODE_PRIVATE) -> SharedPreferences:
        from binderpy.content.shared_preferences import open_preferences

        _check_mode(self, mode)
        return open_preferences(_preferences_path(self, name), bool(mode & self.MODE_MULTI_PROCESS))

    def delete_shared_preferences(self, name: str) -> bool:
        """Returns whether the file is gone, even if there was none."""
        from binderpy.content.shared_preferences import forget_preferences

        forget_preferences(path := _preferences_path(self, name))
        try:
            path.unlink(missing_ok=True)
        except OSError:
            return False
        return True

    def get_file_stream_path(self, name: str) -> Path:
        return _child_path(self.get_files_dir(), name)

    def open_file_input(self, name: str) -> IO[bytes]:
        return self.get_file_stream_path(name).open("rb")

    def open_file_output(self, name: str, mode: int = MODE_PRIVATE) -> IO[bytes]:
        _check_mode(self, mode)
        return self.get_file_stream_path(name).open("ab" if mode & self.MODE_APPEND else "wb")

    def delete_file(self, name: str) -> bool:
        try:
            self.get_file_stream_path(name).unlink()
        except OSError:
            return False
        return True

    def file_list(self) -> list[str]:
        return sorted(os.listdir(self.get_files_dir()))

    def get_database_path(self, name: str) -> Path:
        """Where the database belongs. Open it with Python's sqlite3."""
        folder = _ensure_folder(self.get_data_dir() / "databases")
        return folder / name if os.path.isabs(name) else _child_path(folder, name)

    def database_list(self) -> list[str]:
        return sorted(os.listdir(self.get_database_path("")))

    def delete_database(self, name: str) -> bool:
        """Delete it and its journals. Returns whether there was anything to delete."""
        found = _database_files(self.get_database_path(name))
        for file in found:
            file.unlink()
        return bool(found)

    # Device-protected storage is a second set of an app's folders. Neither set is ever locked.

    @abstractmethod
    def create_device_protected_storage_context(self) -> Context: ...

    def is_device_protected_storage(self) -> bool:
        return False

    def move_shared_preferences_from(self, source_context: Context, name: str) -> bool:
        """Returns False only if there was a file, and it could not be moved."""
        from binderpy.content.shared_preferences import forget_preferences

        old, new = _preferences_path(source_context, name), _preferences_path(self, name)
        if not old.exists():
            return True
        forget_preferences(old, new)
        return _move([old], new.parent)

    def move_database_from(self, source_context: Context, name: str) -> bool:
        files = _database_files(source_context.get_database_path(name))
        return _move(files, self.get_database_path(name).parent)


def _database_files(main: Path) -> list[Path]:
    files = (main.with_name(main.name + ending) for ending in ("", "-journal", "-shm", "-wal"))
    return [file for file in files if file.is_file()]


def _move(files: list[Path], folder: Path) -> bool:
    try:
        for file in files:
            file.replace(_ensure_folder(folder) / file.name)
    except OSError:
        return False
    return True


def _uri_grants() -> IUriGrantsManager:
    from binderpy.content.content_resolver import uri_grants

    return uri_grants()


def _enforce(result: int, message: str | None, denial: str) -> None:
    if result != PackageManager.PERMISSION_GRANTED:
        raise SecurityException(denial if message is None else f"{message}: {denial}")


def _check_mode(context: Context, mode: int) -> None:
    if context.get_application_info().target_sdk_version >= Build.VERSION_CODES.N:
        if mode & Context.MODE_WORLD_READABLE:
            raise SecurityException("MODE_WORLD_READABLE no longer supported")
        if mode & Context.MODE_WORLD_WRITEABLE:
            raise SecurityException("MODE_WORLD_WRITEABLE no longer supported")


def _preferences_path(context: Context, name: str) -> Path:
    return _child_path(context.get_data_dir() / "shared_prefs", f"{name}.json")


def _child_path(folder: Path, name: str) -> Path:
    if os.sep in name:
        raise IllegalArgumentException(f"File {name} contains a path separator")
    return folder / name


def _ensure_folder(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    return folder
