"""`amctl appops` and `amctl deviceidle`: Android's switches for what an app may do."""

from typing import cast

from binderpy.amctl.errors import UsageError
from binderpy.amctl.usage import Parser
from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.binder.remote_binder import RemoteBinder
from binderpy.content.interfaces.i_package_manager import IPackageManager
from binderpy.content.package_manager import PackageManager, package_service
from binderpy.os.service_manager import ServiceManager

# Each op that is here, and the permission that it switches.
_PERMISSION_OF = {
    op: f"android.permission.{'PACKAGE_USAGE_STATS' if op == 'GET_USAGE_STATS' else op}"
    for op in (
        "FOREGROUND_SERVICE_SPECIAL_USE",
        "GET_USAGE_STATS",
        "MANAGE_EXTERNAL_STORAGE",
        "REQUEST_INSTALL_PACKAGES",
        "SCHEDULE_EXACT_ALARM",
        "SYSTEM_ALERT_WINDOW",
        "USE_FULL_SCREEN_INTENT",
        "WRITE_SETTINGS",
    )
}
_MODES = {
    "allow": IPackageManager.MODE_ALLOWED,
    "deny": IPackageManager.MODE_ERRORED,
    "ignore": IPackageManager.MODE_ERRORED,
    "default": IPackageManager.MODE_DEFAULT,
}


def appops(argv: list[str]) -> None:
    parser = Parser(
        "appops",
        "Switch a permission that the user grants in the settings, and not in a dialog.",
        """
        amctl appops set com.example.backup SCHEDULE_EXACT_ALARM allow
        amctl appops get com.example.backup
        amctl appops reset com.example.backup
        """,
    )
    add = parser.add_argument
    add("action", choices=["set", "get", "reset"])
    add("package", metavar="PACKAGE")
    add("op", nargs="?", metavar="OP", help=", ".join(_PERMISSION_OF))
    add("mode", nargs="?", choices=list(_MODES))
    parser.add_user_option()
    add("--uid", action="store_true", help="an op always holds for the package's whole uid")
    args = parser.parse_intermixed_args(argv)
    if (args.action == "set") != bool(args.mode):
        parser.error("set takes PACKAGE OP MODE, and get and reset take PACKAGE [OP]")

    service = package_service()
    ops = [_known(args.op)] if args.op else _ops_of(args.package)
    for op, permission in ((op, _PERMISSION_OF[op]) for op in ops):
        if args.action == "get":
            mode = service.get_app_op_mode(args.package, permission)
            print(f"{op}: {next(word for word in _MODES if _MODES[word] == mode)}")
        else:
            service.set_app_op_mode(args.package, permission, _MODES[args.mode or "default"])
    if args.action == "get" and not ops:
        print("No operations.")


def _known(written: str) -> str:
    op = written.removeprefix("android:").upper()
    if op not in _PERMISSION_OF:
        hint = did_you_mean(op, list(_PERMISSION_OF)) or " `amctl appops --help` lists them."
        raise UsageError(f"Unknown operation string: {written}.{hint}")
    return op


def _ops_of(package: str) -> list[str]:
    info = package_service().get_package_info(package, PackageManager.GET_PERMISSIONS)
    if info is None:
        raise DeviceError(f"Unknown package: {package}")
    return [op for op, name in _PERMISSION_OF.items() if name in (info.requested_permissions or ())]


def deviceidle(argv: list[str]) -> None:
    parser = Parser(
        "deviceidle",
        "Put an app on an allow list, where it escapes the background limits on services.\n"
        "With no package, print the list.",
        """
        amctl deviceidle whitelist +com.example.backup
        amctl deviceidle tempwhitelist -d 30000 com.example.backup
        """,
    )
    lists = parser.add_actions()
    lasting = lists.add_parser("whitelist", help="the power allow list, which outlasts a reboot")
    lasting.add_argument("changes", nargs="*", metavar="+PACKAGE|-PACKAGE|=PACKAGE")
    temporary = lists.add_parser("tempwhitelist", help="the temporary allow list")
    temporary.add_argument("-d", metavar="MILLISECONDS", help="for how long (default: 10000)")
    temporary.add_argument("-r", action="store_true", help="take the app off the list")
    temporary.add_argument("package", nargs="?", metavar="PACKAGE")
    # The service reads the words. To a parser, -PACKAGE would look like an option.
    parser.parse_args([word for word in argv if not (word.startswith("-") and "." in word)])
    service = cast("RemoteBinder", ServiceManager.get_service("deviceidle"))
    print(service.dump_text(argv).lstrip("\n"), end="")
