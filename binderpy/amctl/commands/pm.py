"""`amctl pm`: Android's package manager command."""

import sys
from argparse import Namespace

from binderpy.amctl.errors import UsageError
from binderpy.amctl.intent_arguments import INTENT_HELP, parse_intent
from binderpy.amctl.usage import Parser
from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.content.component_name import ComponentName
from binderpy.content.package_manager import PackageManager, package_service

_HELP = """\
usage: amctl pm ACTION [ARGUMENT...]

  list packages [-f] [-U] [-3] [-s] [-d] [-e] [TEXT]
  list permissions [-d]
  path PACKAGE                       the folder that was installed
  dump PACKAGE                       as `amctl dumpsys package PACKAGE`
  grant | revoke PACKAGE PERMISSION  revoking kills the app
  enable | disable | disable-user | default-state PACKAGE[/CLASS]
  clear PACKAGE                      stop it, delete its data, revoke what was granted
  query-services | query-receivers | query-activities | resolve-activity INTENT
  install | uninstall                as `amctl install` and `amctl uninstall`
"""
_STATES = {
    "default-state": (PackageManager.COMPONENT_ENABLED_STATE_DEFAULT, "default"),
    "enable": (PackageManager.COMPONENT_ENABLED_STATE_ENABLED, "enabled"),
    "disable": (PackageManager.COMPONENT_ENABLED_STATE_DISABLED, "disabled"),
    "disable-user": (PackageManager.COMPONENT_ENABLED_STATE_DISABLED_USER, "disabled-user"),
}
_QUERIES = {
    "query-services": ("service", PackageManager.query_intent_services),
    "query-receivers": ("receiver", PackageManager.query_broadcast_receivers),
    "query-activities": ("activity", PackageManager.query_intent_activities),
    "resolve-activity": ("activity", PackageManager.query_intent_activities),
}


def pm(argv: list[str]) -> None:
    if not argv:
        raise UsageError(f"which action?\n{_HELP.rstrip()}")
    action, *rest = argv
    if action in ("help", "-h", "--help") or (action in _QUERIES and rest in (["-h"], ["--help"])):
        print(f"{_HELP}\n{INTENT_HELP}")
    elif action in _ACTIONS:
        _ACTIONS[action](action, rest)
    else:
        hint = did_you_mean(action, list(_ACTIONS)) or " `amctl pm --help` lists them."
        raise UsageError(f"Unknown command: {action}.{hint}")


def _parser(action: str) -> Parser:
    parser = Parser(f"pm {action}")
    parser.add_user_option()
    return parser


def _words(action: str, argv: list[str], *names: str) -> list[str]:
    parser = _parser(action)
    for name in names:
        parser.add_argument(name)
    args = parser.parse_args(argv)
    return [getattr(args, name) for name in names]


def _list(action: str, argv: list[str]) -> None:
    what, *rest = argv or [""]
    parser = _parser(f"list {what}")
    if what in ("packages", "package"):
        parser.add_argument("-f", action="store_true", help="show each one's folder")
        parser.add_argument("-U", action="store_true", help="show each one's uid")
        parser.add_argument("-3", dest="apps", action="store_true", help="only third-party ones")
        parser.add_argument("-s", action="store_true", help="only system ones")
        parser.add_argument("-d", action="store_true", help="only disabled ones")
        parser.add_argument("-e", action="store_true", help="only enabled ones")
        parser.add_argument("text", nargs="?", default="", help="only those with this in the name")
        _list_packages(parser.parse_args(rest))
    elif what == "permissions":
        parser.add_argument("-d", action="store_true", help="only dangerous ones")
        _list_permissions(parser.parse_args(rest).d)
    elif what in ("-h", "--help"):
        print(_HELP, end="")
    else:
        raise UsageError("pm list takes `packages` or `permissions`")


def _list_packages(args: Namespace) -> None:
    for app in sorted(PackageManager().get_installed_applications(), key=lambda a: a.package_name):
        unwanted = args.apps if app.flags & app.FLAG_SYSTEM else args.s
        unwanted |= args.d if app.enabled else args.e
        if args.text in app.package_name and not unwanted:
            folder = f"{app.source_dir}=" if args.f and app.source_dir else ""
            print(f"package:{folder}{app.package_name}{f' uid:{app.uid}' if args.U else ''}")
    for problem in package_service().get_problems():
        print(f"warning: {problem}", file=sys.stderr)


def _list_permissions(only_dangerous: bool) -> None:
    names = {
        permission.name
        for package in PackageManager().get_installed_packages(PackageManager.GET_PERMISSIONS)
        for permission in package.permissions or ()
        if not only_dangerous or permission.get_protection() == permission.PROTECTION_DANGEROUS
    }
    print("Dangerous Permissions:\n" if only_dangerous else "All Permissions:\n")
    for name in sorted(names):
        print(f"permission:{name}")


def _path(action: str, argv: list[str]) -> None:
    (name,) = _words(action, argv, "PACKAGE")
    app = package_service().get_application_info(name, 0)
    if app is None:
        known = [app.package_name for app in PackageManager().get_installed_applications()]
        raise DeviceError(f"Unknown package: {name}.{did_you_mean(name, known)}")
    print(f"package:{app.source_dir}")


def _dump(action: str, argv: list[str]) -> None:
    from binderpy.amctl.commands.dumpsys import dumpsys

    dumpsys(["package", *_words(action, argv, "PACKAGE")])


def _grant(action: str, argv: list[str]) -> None:
    package, permission = _words(action, argv, "PACKAGE", "PERMISSION")
    if action == "grant":
        PackageManager().grant_runtime_permission(package, permission)
    else:
        PackageManager().revoke_runtime_permission(package, permission)


def _set_enabled(action: str, argv: list[str]) -> None:
    (name,) = _words(action, argv, "PACKAGE[/CLASS]")
    state, word = _STATES[action]
    if component := ComponentName.unflatten_from_string(name):
        PackageManager().set_component_enabled_setting(component, state, 0)
        print(f"Component {component.to_short_string()} new state: {word}")
    else:
        PackageManager().set_application_enabled_setting(name, state, 0)
        print(f"Package {name} new state: {word}")


def _clear(action: str, argv: list[str]) -> None:
    (name,) = _words(action, argv, "PACKAGE")
    package_service().clear_application_user_data(name)
    print("Success")


def _query(action: str, argv: list[str]) -> None:
    intent, _ = parse_intent(argv, {"--components": 0})  # The one form that is printed here.
    kind, query = _QUERIES[action]
    found = query(PackageManager(), intent)
    if not found:
        raise DeviceError(f"No {kind} found. {PackageManager().explain_unresolved(kind, intent)}")
    for answer in found[:1] if action == "resolve-activity" else found:
        print(answer.get_component_info().get_component_name().flatten_to_short_string())


_ACTIONS = {
    "list": _list,
    "path": _path,
    "dump": _dump,
    "grant": _grant,
    "revoke": _grant,
    "clear": _clear,
    **dict.fromkeys(_STATES, _set_enabled),
    **dict.fromkeys(_QUERIES, _query),
}
