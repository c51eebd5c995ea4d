"""What the package manager keeps on disk, in the device's directory.

system/packages.json       every installed package; versioned, and only ever replaced whole
system/stopped/NAME        an empty file while that package is stopped
system/uninstalling/NAME   an empty file from the start of an uninstall until the data has gone
system/clearing/NAME       the same for `pm clear`
data/NAME/                 the app's own files
"""

import json
import os
from contextlib import suppress
from functools import cache
from typing import Any

from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError
from binderpy.base.files import delete_tree, replace_file
from system_server.core.stored import checked, checked_fields
from system_server.pm import platform
from system_server.pm.failures import PackageFailure
from system_server.pm.package import Package, PackageSetting, is_package_name
from system_server.pm.package_parser import parse_package
from system_server.pm.package_table import PackageTable
from system_server.pm.xml_reader import Element

FORMAT = 2  # Format 1 had no `target_origin` and no `allow_listed`.


class Marks:
    """A set of package names that outlasts a kill: a folder with an empty file for each."""

    def __init__(self, folder: str) -> None:
        self._folder = folder

    def names(self) -> set[str]:
        try:
            return set(filter(is_package_name, os.listdir(self._folder)))
        except FileNotFoundError:
            return set()

    def __contains__(self, package: str) -> bool:
        return os.path.exists(os.path.join(self._folder, package))

    def add(self, package: str) -> None:
        os.makedirs(self._folder, exist_ok=True)
        os.close(os.open(os.path.join(self._folder, package), os.O_CREAT | os.O_WRONLY, 0o600))

    def discard(self, package: str) -> None:
        with suppress(FileNotFoundError):
            os.unlink(os.path.join(self._folder, package))


class PackageStore:
    def __init__(self, device_path: str) -> None:
        self._directory = DeviceDirectory(device_path)
        self.path = os.path.join(device_path, "system", "packages.json")
        self.data_root = os.path.join(device_path, "data")
        os.makedirs(os.path.dirname(self.path), exist_ok=True)
        self.stopped = Marks(os.path.join(device_path, "system", "stopped"))
        self.uninstalling = Marks(os.path.join(device_path, "system", "uninstalling"))
        self.clearing = Marks(os.path.join(device_path, "system", "clearing"))
        self._encoded: dict[str, tuple[PackageSetting, bytes]] = {}  # As of the last save.

    def load(self) -> PackageTable:
        """Read the table. An unreadable file raises DeviceError, and is left as it is."""
        try:
            with open(self.path, "rb") as file:
                stored = json.load(file)
            if checked(stored["format"], int, "format") > FORMAT:
                raise DeviceError(
                    f"{self.path} has format {stored['format']}, from a newer binderpy; this one"
                    f" reads up to format {FORMAT}. Upgrade binderpy, or use another --device."
                )
            return self._table_from(stored)
        except FileNotFoundError:
            return PackageTable(builtin_packages())
        except OSError as error:
            raise DeviceError(f"cannot read {self.path}: {error.strerror}") from None
        except (KeyError, TypeError, ValueError, RecursionError, PackageFailure) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else error
            raise DeviceError(
                f"{self.path} is damaged ({cause}), and was left as it is. Mend it, or move it"
                " away and install the apps again: their data is kept."
            ) from None

    def _table_from(self, stored: dict[str, Any]) -> PackageTable:
        entries = checked(stored["packages"], list, "list of packages")
        if stored["format"] == 1:
            entries = map(_from_format_1, entries)
        settings = [_setting_from(entry) for entry in entries]
        packages = [parse_package(s, os.path.join(self.data_root, s.name))[0] for s in settings]
        kept_uids = checked(stored["kept_uids"], dict[str, int], "kept_uids")
        last_uid = checked(stored["last_uid"], int, "last_uid")
        return PackageTable([*builtin_packages(), *packages], kept_uids, last_uid)

    def save(self, table: PackageTable) -> None:
        """Replace the file atomically, so that a kill never damages it. Raises OSError."""
        encoded = {}
        for name, package in table.packages.items():
            entry = self._encoded.get(name)
            if entry and entry[0] is package.setting:  # Encoding is most of the cost of a save.
                encoded[name] = entry
            elif not package.setting.is_builtin:
                encoded[name] = package.setting, _encode(package.setting._asdict())
        self._encoded = encoded
        packages = b",".join([entry for _, entry in encoded.values()])
        layout = b'{"format":%d,"last_uid":%d,"kept_uids":%b,"packages":[%b]}\n'
        content = layout % (FORMAT, table.last_uid, _encode(table.kept_uids), packages)
        replace_file(self.path, content, sync=not self._directory.is_temporary())

    def save_stopped(self, package: str, stopped: bool) -> None:
        """Store the mark in its own file, so that a cold start does not rewrite the table."""
        with suppress(OSError):  # A full disk must not fail a force-stop or a start.
            (self.stopped.add if stopped else self.stopped.discard)(package)

    def create_data(self, package: str) -> None:
        os.makedirs(os.path.join(self.data_root, package), mode=0o700, exist_ok=True)

    def finish_uninstall(self, package: str) -> None:
        """Delete the data that an uninstall has marked. If that fails, the mark stays."""
        if package in self.uninstalling:
            delete_tree(os.path.join(self.data_root, package))
            self.uninstalling.discard(package)

    def finish_clear(self, package: str) -> None:
        """Empty the app's folder. The mark goes even if that fails, since the app runs on."""
        try:
            delete_tree(os.path.join(self.data_root, package))
            self.create_data(package)
        finally:
            self.clearing.discard(package)


def _encode(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def _element_from(stored: Any) -> Element:
    tag, line, attributes, children = checked(stored, list, "element")
    return Element(
        checked(tag, str, "tag"),
        line,
        checked(attributes, dict[str, str], "set of attributes"),
        [_element_from(child) for child in checked(children, list, "list of children")],
    )


def _from_format_1(entry: Any) -> dict[str, Any]:
    """A target was given if it is not the one that the manifest alone would have had."""
    declared = [
        element.attributes.get("android:targetSdkVersion")
        for element in _element_from(entry["manifest"]).find_all("uses-sdk")
    ]
    if str(entry["target_sdk"]) in declared:
        origin = "manifest"
    else:
        origin = "assumed" if entry["target_sdk"] == platform.DEFAULT_TARGET_SDK else "given"
    return {**entry, "target_origin": origin, "allow_listed": False}


def _setting_from(entry: Any) -> PackageSetting:
    fields = {name: entry[name] for name in PackageSetting._fields}
    fields["manifest"] = _element_from(fields["manifest"])
    setting = checked_fields(PackageSetting(**fields))
    if not is_package_name(setting.name) or setting.is_builtin:
        raise ValueError(f"{setting.name!r:.40} is not an installed package")
    return setting


@cache
def builtin_packages() -> tuple[Package, ...]:
    """Make the platform's package and the shell's. Every device has them, and none stores them."""
    grouped = {"dangerous": {"permissionGroup": platform.GROUP_OF_DANGEROUS}}
    definitions = [
        _element("permission", name=name, protectionLevel=level, **grouped.get(level, {}))
        for level, names in platform.PERMISSIONS_BY_LEVEL.items()
        for name in names
    ]
    definitions += [_element("permission-group", name=name) for name in platform.PERMISSION_GROUPS]
    definitions.append(_element("application", label="Android System", hasCode="false"))
    definitions += [_element("protected-broadcast", name=n) for n in platform.PROTECTED_BROADCASTS]
    requests = [_element("uses-permission", name=name) for name in platform.SHELL_PERMISSIONS]
    return (
        _package(platform.PLATFORM_PACKAGE, "android.uid.system", definitions),
        _package(platform.SHELL_PACKAGE, "android.uid.shell", requests).with_setting(
            grants=dict.fromkeys(platform.SHELL_PERMISSIONS, True)
        ),
    )


def _element(tag: str, **attributes: str) -> Element:
    return Element(tag, 0, {f"android:{name}": value for name, value in attributes.items()}, [])


def _package(name: str, shared_user_id: str, children: list[Element]) -> Package:
    setting = PackageSetting(
        name=name,
        uid=platform.SYSTEM_SHARED_UIDS[shared_user_id],
        manifest_path="",
        namespace=name,
        target_sdk=platform.DEFAULT_TARGET_SDK,
        signer=platform.PLATFORM_SIGNER,
        stand_ins=False,
        manifest=_element("manifest", sharedUserId=shared_user_id)._replace(children=children),
        grants={},
        enabled_states={},
    )
    return parse_package(setting, data_dir="")[0]
