"""amctl demo: the books' first example, run for real and read back from the device."""

import argparse
import os
import shlex
import shutil
import sys
from contextlib import closing
from pathlib import Path

from binderpy.amctl import main
from binderpy.amctl.commands import boot, logcat, ps, trace
from binderpy.amctl.terminal import paint
from binderpy.amctl.usage import Parser
from binderpy.app.activity_manager import ActivityManager
from binderpy.base import current
from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import log
from binderpy.content import package_installer
from binderpy.content.package_manager import package_service
from binderpy.device import booting, control

_APPS = {"apidemos": "com.example.android.apis", "worker": "com.example.worker"}
_CONTROLLER = "com.example.android.apis/.app.RemoteServiceController"
_NEXT = (
    "startservice -W com.example.worker/.JournalService --es line hello",
    "trace -- startservice com.example.android.apis/.app.RemoteService",
    "trace --advance 2 -- crash {pid}",
    "dumpsys activity services",
    "logcat -t 20",
)


def demo(argv: list[str]) -> int:
    parser = Parser(
        "demo",
        "Boot the device, start the Remote Service Controller, tap its button `start`, and show\n"
        "what happened. The example apps are force-stopped first; the device is left running.",
    )
    parser.add_argument("--from-make", action="store_true", help=argparse.SUPPRESS)
    from_make = parser.parse_args(argv).from_make
    directory = current.directory()
    page = Path(directory.path, "demo.html")

    _heading("$ amctl boot")
    boot.boot_device([])
    _start_afresh()
    with closing(log.LogReader(directory)) as reader:
        _heading(f"\n$ amctl start -W {_CONTROLLER}")
        if status := main.run(["start", "-W", _CONTROLLER]):
            return status
        reader.read()
        _heading("\n$ amctl trace -- tap start")
        if status := trace.show(["tap", "start"], html=str(page)):
            return status
        _heading("\n$ amctl ps")
        ps.print_tree()
        _heading("\nWhat the tap wrote to the log:")
        logcat.print_records((r for r in reader.read() if r.buffer != "events"), directory)

    _heading("\nThe same steps, as a sequence diagram for your browser:")
    print(page.as_uri())
    _print_next_commands(directory, from_make)
    return 0


def _heading(text: str) -> None:
    print(paint(text, "bold"), flush=True)


def _start_afresh() -> None:
    """Install and stop the example apps, so that the demo forks on a used device too."""
    for folder in booting.example_apps():
        if package := _APPS.get(os.path.basename(folder)):
            if package_service().get_package_uid(package) < 0:
                package_installer.install(folder)
            ActivityManager.get_service().force_stop_package(package)


def _print_next_commands(directory: DeviceDirectory, from_make: bool) -> None:
    """Print commands to paste. They have no comments, which an interactive zsh would run."""
    lines, amctl = _how_to_run_amctl(from_make)
    if os.environ.get("BINDERPY_DEVICE") or directory.path != DeviceDirectory.default().path:
        lines.append(f"export BINDERPY_DEVICE={shlex.quote(directory.path)}")
    pids = {process.name: process.pid for process in control.processes(directory)}
    pid = pids.get("com.example.android.apis:remote", "com.example.android.apis")
    lines += (f"{amctl} {command.format(pid=pid)}" for command in _NEXT)
    _heading("\nThe device is still running. Next, start a service that needs a new process and")
    _heading("one that does not, then crash one and watch it come back:")
    print("", *(f"    {line}" for line in lines), "", sep="\n")
    print("To stop the device:", "make stop" if from_make else f"{amctl} shutdown")


def _how_to_run_amctl(from_make: bool) -> tuple[list[str], str]:
    """The lines that the user's shell needs first, and the command that then runs this amctl."""
    if from_make:
        return ["source .venv/bin/activate"], "amctl"
    scripts, found = os.path.dirname(sys.executable), shutil.which("amctl")
    if found and os.path.dirname(os.path.realpath(found)) == os.path.realpath(scripts):
        return [], "amctl"
    if all(os.path.exists(f"{scripts}/{name}") for name in ("activate", "amctl")):
        return [f"source {shlex.quote(f'{scripts}/activate')}"], "amctl"
    return [], f"{shlex.quote(sys.executable)} -m binderpy.amctl"
