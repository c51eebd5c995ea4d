"""amctl force-stop, kill, kill-all, crash and low-memory."""

import sys

from binderpy.amctl.commands.service_lookup import refuse_daemon
from binderpy.amctl.usage import Parser, natural
from binderpy.app.activity_service import activity_service
from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.base.uids import parse_id
from binderpy.content.package_manager import PackageManager

_EXAMPLE = "com.example.android.apis"
_CRASH_MILLIS = 5000


def force_stop(argv: list[str]) -> None:
    about = "Kill a package's processes, and drop its services, activities and alarms for good."
    package = _installed(_target("force-stop", about, "PACKAGE", argv))
    activity_service().force_stop_package(package)


def kill(argv: list[str]) -> None:
    about = "Kill a package's background processes. Their services restart as usual."
    package = _installed(_target("kill", about, "PACKAGE", argv))
    manager = activity_service()
    before = {process.pid for process in manager.get_running_app_processes()}
    manager.kill_background_processes(package)
    for process in manager.get_running_app_processes():
        if package in process.pkg_list and process.pid in before:
            print(
                f"amctl: {process.process_name} is in use (oom adj {process.oom_adj}) and was left;"
                " force-stop, crash or low-memory would end it",
                file=sys.stderr,
            )


def kill_all(argv: list[str]) -> None:
    Parser("kill-all", "Kill every cached process.", "amctl kill-all").parse_args(argv)
    activity_service().kill_background_processes(None)


def crash(argv: list[str]) -> None:
    about = "Raise an exception on the main thread of one process. Its services restart as usual."
    target = _target("crash", about, "PACKAGE|PID", argv)
    manager = activity_service()
    if target.isdecimal():
        pid = manager.crash_application(parse_id(target) or 0, None, "shell-induced crash")
    else:
        pid = manager.crash_application(0, _installed(target), "shell-induced crash")
    if not pid:
        raise DeviceError(f"{target} is no running app process; `amctl ps` lists them")
    if not manager.wait_for_process_death(pid, _CRASH_MILLIS):
        print(f"amctl: pid {pid} will crash once its main thread is free", file=sys.stderr)


def low_memory(argv: list[str]) -> None:
    parser = Parser(
        "low-memory",
        "Kill processes as Android does when memory runs low: the highest oom adj first.",
        examples="amctl low-memory\namctl low-memory --min-adj 500 100",
    )
    parser.add_argument("count", nargs="?", type=natural, default=1, help="how many (default: 1)")
    parser.add_argument("--min-adj", type=natural, default=0, help="spare those below this oom adj")
    options = parser.parse_args(argv)
    killed = activity_service().kill_for_low_memory(options.count, options.min_adj)
    for process in killed:
        print(f"Killed {process.process_name} (pid {process.pid}), oom adj {process.oom_adj}")
    if not killed:
        print("Nothing to kill")


def _target(command: str, about: str, metavar: str, argv: list[str]) -> str:
    parser = Parser(command, about, examples=f"amctl {command} {_EXAMPLE}")
    parser.add_user_option()
    parser.add_argument("target", metavar=metavar)
    return str(parser.parse_args(argv).target)


def _installed(package: str) -> str:
    installed = [info.package_name for info in PackageManager().get_installed_applications(0)]
    if package not in installed:
        refuse_daemon(package)
        hint = did_you_mean(package, installed) or " `amctl pm list packages` lists them."
        raise DeviceError(f"the package {package} is not installed.{hint}")
    return package
