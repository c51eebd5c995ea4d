"""The `deviceidle` service: the shell's way to the allow lists. The device itself never dozes.

As on Android, its dump also takes commands: `dumpsys deviceidle whitelist +PACKAGE`.
"""

from typing import Any

from binderpy.os.interfaces.i_device_idle_controller import IDeviceIdleController
from binderpy.wire.exceptions import IllegalArgumentException
from system_server.am.processes.allow_lists import AllowLists
from system_server.core import permissions
from system_server.core.caller import binder_caller
from system_server.core.calls import Calls
from system_server.core.dumps import dump_of, without_options
from system_server.core.privileges import Allowance, Privilege
from system_server.pm.package_manager_service import PackageManagerService

DEFAULT_DURATION = 10_000  # Milliseconds.
_USAGE = (
    "deviceidle takes `whitelist [+PACKAGE|-PACKAGE|=PACKAGE]...` or "
    "`tempwhitelist [-d MILLISECONDS | -r] [PACKAGE]`"
)


class DeviceIdleController(IDeviceIdleController.Stub):
    def __init__(self, calls: Calls, packages: PackageManagerService, lists: AllowLists) -> None:
        super().__init__()
        self._calls, self._packages, self._lists = calls, packages, lists

    def is_power_save_whitelist_app(self, name: str) -> bool:
        return self._packages.is_allow_listed(self._packages.get_package_uid(name))

    def dump(self, fd: Any, writer: Any, args: list[str]) -> None:
        if not permissions.check_dump_permission(self._packages, "DeviceIdleController", writer):
            return
        match without_options(args):
            case []:
                lasting, temporary = self._whitelist([]), self._temporary_entries()
                lines = ["  Whitelist user apps:", *(f"    {each}" for each in lasting)]
                lines += ["  Temp whitelist:", *(f"    {each}" for each in temporary)]
            case ["whitelist", *words]:
                lines = self._whitelist(words)
            case ["tempwhitelist"]:
                lines = self._temporary_entries()
            case ["tempwhitelist", *words]:
                self._allow_temporarily(words)
                lines = []
            case _:
                raise IllegalArgumentException(_USAGE)
        writer.write(dump_of(lines, [line.strip() for line in lines]).render(args))

    def _whitelist(self, words: list[str]) -> list[str]:
        if not words:
            return [f"user,{app.name},{app.uid}" for app in self._packages.allow_listed_packages()]
        if not all(word[:1] in ("+", "-", "=") and word[1:] for word in words):
            raise IllegalArgumentException(_USAGE)
        permissions.enforce(self._packages, binder_caller(), permissions.DEVICE_POWER, "whitelist")
        lines = []
        for sign, name in ((word[0], word[1:]) for word in words):
            if sign == "=":
                lines.append(str(self.is_power_save_whitelist_app(name)).lower())
            else:
                self._packages.set_allow_listed(name, sign == "+")
                lines.append(f"{'Added' if sign == '+' else 'Removed'}: {name}")
        return lines

    def _temporary_entries(self) -> list[str]:
        with self._calls.locked():
            uids = [u for u, held in self._lists.temporary.items() if Privilege.SERVICES in held]
        return [f"UID={uid}: {self._packages.get_name_for_uid(uid)}" for uid in uids]

    def _allow_temporarily(self, words: list[str]) -> None:
        match words:
            case ["-r", name]:
                millis = 0
            case ["-d", number, name] if number.isdecimal() and len(number) < 16:
                millis = int(number)
            case [name] if not name.startswith("-"):
                millis = DEFAULT_DURATION
            case _:
                raise IllegalArgumentException(_USAGE)
        with self._calls.requiring(permissions.CHANGE_DEVICE_IDLE_TEMP_WHITELIST, "tempwhitelist"):
            if (uid := self._packages.get_package_uid(name)) < 0:
                raise IllegalArgumentException(f"Unknown package: {name}")
            if millis:
                self._lists.allow_locked(uid, Allowance(Privilege.ALLOW_LISTED, millis / 1000))
            else:
                self._lists.withdraw_locked(uid)
