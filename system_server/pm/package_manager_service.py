"""The `package` service: it installs, uninstalls, grants and enables, one change at a time."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from binderpy.base.directory import DeviceDirectory
from binderpy.base.suggestions import did_you_mean_dotted
from binderpy.binder.binder import Binder
from binderpy.content.component_name import ComponentName
from binderpy.content.install_failure import InstallCode
from binderpy.content.interfaces.i_package_manager import IPackageManager
from binderpy.content.package_manager import PackageManager as PM
from binderpy.os.log import Log
from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
)
from system_server.core import permissions
from system_server.core.caller import binder_caller
from system_server.core.package_change import PackageChange
from system_server.pm import package_dump
from system_server.pm.aidl_opt import AidlOptimizer
from system_server.pm.failures import PackageFailure
from system_server.pm.installer import InstallRequest, prepare_install
from system_server.pm.package import Package
from system_server.pm.package_queries import PackageQueries
from system_server.pm.package_store import PackageStore
from system_server.pm.package_table import PackageTable
from system_server.pm.permissions import with_app_op, with_grant

TAG = "PackageManager"
MAX_WARNINGS = 100


class PackageManagerService(PackageQueries, IPackageManager.Stub):
    """A change is written to disk, then shown to readers, then told to the listeners.

    Queries and the stopped mark take no lock, so the activity manager may use them under its own.
    """

    def __init__(self, directory: DeviceDirectory) -> None:
        IPackageManager.Stub.__init__(self)
        self._store = PackageStore(directory.path)
        PackageQueries.__init__(self, self._store.load(), self._store.stopped.names())
        self.aidl_optimizer = AidlOptimizer()
        self._saving_mark = threading.Lock()
        self._changing = threading.Lock()
        self._listeners: list[Callable[[PackageChange], None]] = []
        self._finish_deletions()
        for problem in self.get_problems():
            Log.w(TAG, problem)

    def _finish_deletions(self) -> None:
        """Complete each uninstall and clear that was killed, before any app can run."""
        store = self._store
        for name in store.uninstalling.names() | store.clearing.names():
            try:
                if name in self._table.packages:
                    store.uninstalling.discard(name)  # It was killed before it changed anything.
                store.finish_uninstall(name)
                if name in store.clearing:
                    store.finish_clear(name)
            except OSError as error:
                Log.w(TAG, _data_is_left(name, error))

    def add_listener(self, listener: Callable[[PackageChange], None]) -> None:
        self._listeners.append(listener)

    def get_problems(self) -> list[str]:
        return [*filter(None, map(package_dump.problem_of, self._table.packages.values()))]

    def install_package(
        self,
        path: str,
        package_name: str | None,
        target_sdk: int,
        signer: str | None,
        flags: int,
        placeholders: dict[str, str],
        warnings: list[str],
    ) -> str:
        self._enforce(permissions.INSTALL_PACKAGES, "installPackage()")
        request = InstallRequest(
            path=os.path.abspath(path),
            package=package_name,
            target_sdk=target_sdk,
            signer=signer,
            stand_ins=bool(flags & IPackageManager.INSTALL_STAND_INS),
            grant=bool(flags & IPackageManager.INSTALL_GRANT_PERMISSIONS),
            placeholders=placeholders,
        )
        with self._changing:
            package, found = prepare_install(self._table, request, self._store.data_root)
            self.aidl_optimizer.compile_if_changed(package.application.source_dir)
            self._install([package], self._table.with_package(package))
        warnings[:] = [warning[:1000] for warning in found[:MAX_WARNINGS]]
        if len(found) > MAX_WARNINGS:
            warnings.append(f"and {len(found) - MAX_WARNINGS} more warnings")
        for warning in warnings:
            Log.w(TAG, warning)
        return package.name

    def install_bundled(self, folders: list[str]) -> None:
        """Install the example apps at boot, except where a user's app has the same name."""
        with self._changing:
            table, packages = self._table, []
            for folder in folders:
                request = InstallRequest(folder, encoding="utf-8")
                try:
                    new, _ = prepare_install(table, request, self._store.data_root)
                except PackageFailure as failure:
                    Log.w(TAG, f"{folder} was not installed: {failure}")
                    continue
                old = table.packages.get(new.name)
                if old is None or package_dump.problem_of(old) or _is_outdated(old, new):
                    table = table.with_package(new)
                    packages.append(new)
            try:
                if packages:
                    self._install(packages, table)
            except PackageFailure as failure:  # A full disk must not stop the boot.
                Log.w(TAG, f"The example apps were not installed: {failure}")

    def _install(self, packages: list[Package], table: PackageTable) -> None:
        before = self._table.packages
        for package in packages:
            try:
                if package.name not in before:
                    self._store.finish_uninstall(package.name)
            except OSError as error:
                problem = _data_is_left(package.name, error)
                raise PackageFailure(InstallCode.INSTALL_FAILED_INTERNAL_ERROR, problem) from None
        try:
            for package in packages:
                self._store.create_data(package.name)
                if package.name not in before:
                    self._mark_stopped(package, True)
                    self.save_stopped_state(package.name)
            self._store.save(table)
        except OSError as error:
            problem = f"cannot write {error.filename}: {error.strerror}"
            raise PackageFailure(InstallCode.INSTALL_FAILED_INSUFFICIENT_STORAGE, problem) from None
        self._table = table
        for package in packages:
            Log.i(TAG, f"Installed {package.name} as uid {package.uid}")
            self.visibility.forget(package.uid)
            if package.name in before:
                self._notify(PackageChange("replaced", package.name, package.uid))
            else:
                self._notify(PackageChange("added", package.name, package.uid, kill=False))

    def delete_package(self, package_name: str, flags: int) -> None:
        self._enforce(permissions.DELETE_PACKAGES, "deletePackage()")
        keep_data = bool(flags & IPackageManager.DELETE_KEEP_DATA)
        with self._changing:
            try:
                package = self._installed(package_name)
                hidden_from = self.hidden_from(package_name)
                marks = self._store.uninstalling
                with _writing():  # First, so that the data goes even if we are killed.
                    (marks.discard if keep_data else marks.add)(package_name)
                self._commit(self._table.without(package_name, keep_uid=keep_data))
            except (IllegalArgumentException, IllegalStateException) as error:
                raise PackageFailure(InstallCode.DELETE_FAILED_INTERNAL_ERROR, str(error)) from None
            Log.i(TAG, f"Uninstalled {package_name}")
            change = PackageChange("removed", package_name, package.uid, data_removed=not keep_data)
            self._notify(change._replace(hidden_from=hidden_from))
            self._mark_stopped(package, False)
            self.save_stopped_state(package.name)
            try:
                self._store.finish_uninstall(package_name)
            except OSError as error:
                problem = f"the app was uninstalled, but {_data_is_left(package_name, error)}"
                raise PackageFailure(InstallCode.DELETE_FAILED_INTERNAL_ERROR, problem) from None

    def clear_application_user_data(self, package_name: str) -> None:
        self._enforce(
            permissions.CLEAR_APP_USER_DATA,
            "clearApplicationUserData()",
            unless_uid_of=package_name,
        )
        with self._changing:
            package = self._installed(package_name)
            self._commit(self._table.with_package(package.with_setting(grants={})))
            try:
                self._store.clearing.add(package_name)
                self._notify(PackageChange("cleared", package_name, package.uid, data_removed=True))
                self._store.finish_clear(package_name)
            except OSError as error:
                raise IllegalStateException(_data_is_left(package_name, error)) from None

    def grant_runtime_permission(self, package_name: str, permission: str) -> None:
        self._enforce(permissions.GRANT_RUNTIME_PERMISSIONS, "grantRuntimePermission()")
        with self._changing:
            package = self._installed(package_name)
            self._switch(with_grant(self._table, package, permission, True), package, permission)

    def revoke_runtime_permission(self, package_name: str, permission: str) -> None:
        self._enforce(permissions.REVOKE_RUNTIME_PERMISSIONS, "revokeRuntimePermission()")
        with self._changing:
            package = self._installed(package_name)
            table = with_grant(self._table, package, permission, False)
            # The alarm manager decides whether the loss of its permission kills the app.
            self._switch(table, package, permission, permission != permissions.SCHEDULE_EXACT_ALARM)

    def set_app_op_mode(self, package_name: str, permission: str, mode: int) -> None:
        self._enforce(permissions.MANAGE_APP_OPS_MODES, "setMode()")
        allowed = None if mode == self.MODE_DEFAULT else mode == self.MODE_ALLOWED
        with self._changing:
            package = self._installed(package_name)
            table = with_app_op(self._table, package, permission, allowed)
            self._switch(table, package, permission)

    def get_app_op_mode(self, package_name: str, permission: str) -> int:
        allowed = self._package(package_name).setting.grants.get(permission)
        if allowed is None:
            return self.MODE_DEFAULT
        return self.MODE_ALLOWED if allowed else self.MODE_ERRORED

    def _switch(
        self, table: PackageTable, package: Package, permission: str, kill: bool = False
    ) -> None:
        """Commit a change to one permission, and announce it if the uid has gained or lost it."""
        held = self.holds(package.uid, permission)
        self._commit(table)
        if held != self.holds(package.uid, permission):
            for each in table.by_uid[package.uid]:
                change = PackageChange("switched", each.name, each.uid, kill, permission=permission)
                self._notify(change._replace(kind="revoked") if kill else change)

    def set_allow_listed(self, package_name: str, listed: bool) -> None:
        with self._changing:
            package = self._installed(package_name).with_setting(allow_listed=listed)
            self._commit(self._table.with_package(package))
            self._notify(PackageChange("switched", package.name, package.uid, kill=False))

    def set_application_enabled_setting(self, package_name: str, state: int, flags: int) -> None:
        self._set_enabled(package_name, "", state, flags)

    def set_component_enabled_setting(
        self, component: ComponentName, state: int, flags: int
    ) -> None:
        package, name = self._installed(component.get_package_name()), component.get_class_name()
        classes = [declared.info.name for declared in package.all_components()]
        if name not in classes:
            raise IllegalArgumentException(
                f"Component class {name} does not exist in {package.name}."
                + did_you_mean_dotted(name, classes)
            )
        self._set_enabled(package.name, name, state, flags)

    def _set_enabled(self, package_name: str, class_name: str, state: int, flags: int) -> None:
        self._enforce(
            permissions.CHANGE_COMPONENT_ENABLED_STATE,
            "setEnabledSetting()",
            unless_uid_of=package_name,
        )
        if not 0 <= state <= PM.COMPONENT_ENABLED_STATE_DISABLED_USER:
            raise IllegalArgumentException(f"Invalid new component state: {state}")
        with self._changing:
            package = self._installed(package_name)
            states = package.setting.enabled_states | {class_name: state}
            if state == PM.COMPONENT_ENABLED_STATE_DEFAULT:
                del states[class_name]
            if states != package.setting.enabled_states:
                self._commit(self._table.with_package(package.with_setting(enabled_states=states)))
                kill, changed = not flags & PM.DONT_KILL_APP, (class_name or package_name,)
                self._notify(PackageChange("changed", package_name, package.uid, kill, changed))

    def set_package_stopped_state(self, package_name: str, stopped: bool) -> bool:
        """Change the mark in memory only. Returns whether it changed, and so must be saved."""
        package = self._table.packages.get(package_name)
        return package is not None and self._mark_stopped(package, stopped)

    def _mark_stopped(self, package: Package, stopped: bool) -> bool:
        stopped = stopped and not package.setting.is_system  # Broadcasts never skip the system's.
        changed = stopped != (package.name in self._stopped)
        (self._stopped.add if stopped else self._stopped.discard)(package.name)
        return changed

    def save_stopped_state(self, package_name: str) -> None:
        with self._saving_mark:  # Whichever thread saves last writes the newest value.
            self._store.save_stopped(package_name, package_name in self._stopped)

    def dump(self, fd: Any, writer: Any, args: list[str]) -> None:
        if permissions.check_dump_permission(self, "PackageManager", writer):
            writer.write(package_dump.dump(self._table, self._stopped, args))

    def _installed(self, package_name: str) -> Package:
        package = self._package(package_name)
        if package.setting.is_builtin:
            raise IllegalArgumentException(f"{package_name} is built in, and cannot be changed")
        return package

    def _enforce(self, permission: str, call: str, unless_uid_of: str = "") -> None:
        caller = binder_caller()
        if caller.uid != self.get_package_uid(unless_uid_of):
            permissions.enforce(self, caller, permission, call)

    def _commit(self, table: PackageTable) -> None:
        with _writing():
            self._store.save(table)
        self._table = table

    def _notify(self, change: PackageChange) -> None:
        if change.kind != "removed":
            change = change._replace(hidden_from=self.hidden_from(change.package))
        caller = Binder.clear_calling_identity()
        try:
            for listener in self._listeners:
                listener(change)
        finally:
            Binder.restore_calling_identity(caller)


@contextmanager
def _writing() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"cannot write {error.filename}: {error.strerror}; nothing was changed"
        raise IllegalStateException(problem) from None


def _data_is_left(package: str, error: OSError) -> str:
    return f"the old data of {package} cannot be deleted ({error.filename}: {error.strerror})"


def _is_outdated(old: Package, new: Package) -> bool:
    same_file = old.setting.manifest_path == new.setting.manifest_path
    return same_file and old.setting.manifest != new.setting.manifest
