"""amctl's table of commands, its own options and its exit statuses.

Only the module of the command that runs is imported: starting fast is most of amctl's speed.
"""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module

import binderpy
from binderpy.amctl.errors import UsageError
from binderpy.amctl.terminal import SafeStream, discard, paint
from binderpy.base.errors import DeviceError, summary
from binderpy.base.suggestions import did_you_mean
from binderpy.wire.exceptions import JavaException

# name: ("module:function" in `commands`, what it does). The function takes the arguments after
# the name, and returns an exit status or None.
COMMANDS = {
    "boot": ("boot:boot", "start the device and leave it running"),
    "shutdown": ("boot:shutdown", "stop the device and every process of it"),
    "reboot": ("boot:reboot", "restart the device; apps and their files stay"),
    "status": ("boot:status", "say whether the device is running"),
    "demo": ("demo:demo", "boot, start a service from an activity, and show each step"),
    "install": ("install:install", "install the app in a folder, or replace it"),
    "uninstall": ("install:uninstall", "remove an app and its data"),
    "pm": ("pm:pm", "list packages, grant permissions, resolve intents"),
    "appops": ("exemptions:appops", "allow exact alarms, and switch other app ops"),
    "deviceidle": ("exemptions:deviceidle", "exempt an app from background limits"),
    "startservice": ("started_services:start_service", "start a service; -W waits for it"),
    "start-fg-service": ("started_services:start_foreground_service", "start a foreground service"),
    "stopservice": ("started_services:stop_service", "stop a started service"),
    "start": ("activities:start", "start an activity; -W waits for it"),
    "tap": ("activities:tap", "press a button of the activity in front"),
    "back": ("activities:back", "press the back key"),
    "home": ("activities:home", "press the home key"),
    "remove-task": ("activities:remove_task", "swipe a task out of the recent apps"),
    "broadcast": ("broadcast:broadcast", "send an ordered broadcast, and print its result"),
    "content": ("content:content", "query, change or call a content provider"),
    "force-stop": ("killing:force_stop", "end a package's processes, and restart nothing"),
    "kill": ("killing:kill", "kill a package's background processes"),
    "kill-all": ("killing:kill_all", "kill every cached process"),
    "crash": ("killing:crash", "raise an exception on an app's main thread"),
    "low-memory": ("killing:low_memory", "kill processes in the order that low memory would"),
    "jobscheduler": ("jobs:jobscheduler", "run a job now, or stop a running one"),
    "svc": ("jobs:svc", "switch Wi-Fi or mobile data on or off, for jobs"),
    "battery": ("jobs:battery", "plug in, unplug or drain the battery, for jobs"),
    "idle-maintenance": ("jobs:idle_maintenance", "make the device idle, for jobs"),
    "devicestoragemonitor": ("jobs:device_storage_monitor", "make storage low, for jobs"),
    "ps": ("ps:ps", "list the device's processes"),
    "logcat": ("logcat:logcat", "print and follow the log"),
    "trace": ("trace:trace", "show a command's whole effect, or the recent past"),
    "dumpsys": ("dumpsys:dumpsys", "print a service's state, or the binder driver's"),
    "service": ("service:service", "list, check or call the services of servicemanager"),
    "clock": ("clock:clock", "show, advance or pause the device clock"),
    "fault": ("fault:fault", "kill, fail, delay or hold a chosen call"),
    "rpc": ("rpc:rpc", "bridge a service to or from native code, over RPC Binder"),
    "exec": ("exec:run_as_child", "run a C, C++ or Rust program with this /dev/binder"),
    "daemon": ("daemon:daemon", "have init run a script, and restart it when it dies"),
    "declare": ("vendor:declare", "declare HAL instances, as a VINTF manifest does"),
    "getprop": ("vendor:getprop", "print one system property, or all"),
    "setprop": ("vendor:setprop", "set a system property; start or stop an .rc service"),
    "new": ("new.command:new", "write a small app with a service, an interface and a test"),
    "aidl": ("aidl:aidl", "check AIDL files, write their Python, or compare two versions"),
}

# Android's other spellings.
ALIASES: dict[str, str] = {
    "start-activity": "start",
    "start-service": "startservice",
    "stop-service": "stopservice",
    "start-foreground-service": "start-fg-service",
    "startforegroundservice": "start-fg-service",
    "startfgservice": "start-fg-service",
}

_SECOND_WORD_IS_THE_COMMAND = (
    *("cmd appops", "cmd battery", "cmd deviceidle", "cmd devicestoragemonitor"),
    *("cmd jobscheduler", "dumpsys battery", "pm install", "pm uninstall"),
)

# Commands of Android's shell that amctl does not have, and what to use instead.
_INSTEAD = {
    "stop": " Use `amctl setprop ctl.stop NAME` for an .rc service, or stopservice or force-stop.",
    "lshal": " `amctl declare` lists the declared HALs, and `amctl service list` the running ones.",
}

# These do not talk to the code that the device runs, so they do not warn that it differs.
_INDEPENDENT = ("aidl", "new", "rpc", "shutdown")
# The others wait for a device that is restarting. These need none, or help to see why it restarts.
_NOT_WAITING = ("aidl", "logcat", "new", "shutdown", "status")

_USAGE = "usage: amctl [--device DIR] [--as shell|PACKAGE] COMMAND [ARGUMENT...]"
_HELP = """
Runs Android's Binder and framework on this machine's processes. For example:

  amctl boot
  amctl trace -- startservice com.example.android.apis/.app.RemoteService
  amctl ps                                  the zygote has forked a process for it
  amctl logcat -d                           onCreate, then onStartCommand
  amctl crash com.example.android.apis      now break it
  amctl dumpsys activity services           and watch it come back
  amctl shutdown

commands:
{commands}

options:
  --device DIR    the device's directory (default: $BINDERPY_DEVICE, else one of your own)
  --as WHO        call with the uid of shell, system or an installed package (default: root)
  --version

`amctl COMMAND --help` has more. Lines from `adb shell` work too: `amctl adb shell am start ...`.
Exit status: 0 done, 1 failed, 2 wrong usage."""


def main() -> int:
    """The `amctl` program."""
    gc.set_threshold(50_000)  # Imports make many objects, and no garbage.
    _open_closed_streams()
    finished: list[int] = []  # It gets the exit status.
    atexit.register(_exit_at_once, finished)  # It is registered first, so it runs last.
    try:
        status = run(sys.argv[1:], is_whole_process=True)
        SafeStream.over(sys.stdout).flush()
    except OSError as error:
        discard(sys.stdout)
        return _fail(f"cannot write the output: {error.strerror}", 1)
    except KeyboardInterrupt:
        return 130
    finished.append(status)
    return status


def _exit_at_once(finished: list[int]) -> None:
    """After a command has finished, skip the freeing of every module: a tenth of its time."""
    if finished:
        sys.stdout.flush()  # A thread or another exit handler may have written since.
        with suppress(OSError):  # A full disk must not hide the status.
            sys.stderr.flush()
        os._exit(finished[0])


def _open_closed_streams() -> None:
    """Open closed streams on /dev/null. After `>&-` a socket would become descriptor 1."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115


def run(argv: Sequence[str], is_whole_process: bool = False) -> int:
    """Run one command in this process, and return its exit status."""
    with redirect_stdout(SafeStream.over(sys.stdout)), redirect_stderr(SafeStream.over(sys.stderr)):
        try:
            return run_or_refuse(argv, is_whole_process)
        except UsageError as error:
            return _fail(str(error), 2)


def run_or_refuse(argv: Sequence[str], is_whole_process: bool = False) -> int:
    """Run one command, and return its exit status. A wrong command line raises UsageError."""
    try:
        return _run(list(argv), is_whole_process) or 0
    except SystemExit as exit:  # argparse, after --help.
        if exit.code is None or isinstance(exit.code, int):
            return exit.code or 0
        return _fail(exit.code, 1)
    except (DeviceError, OSError) as error:
        return _fail(str(error), 1)
    except JavaException as error:
        return _fail(summary(error), 1)


def _fail(message: str, status: int) -> int:
    with suppress(OSError):
        sys.stdout.flush()
    with suppress(OSError):  # A full disk must not hide the status.
        print(f"amctl: {message}", file=sys.stderr)
    return status


def _run(argv: list[str], is_whole_process: bool) -> int | None:
    options, words = take_options(argv)
    words = _in_our_words(without_shell(words))
    if not words:
        raise UsageError(f"which command? `amctl --help` lists them.\n{_USAGE}")
    name, arguments = ALIASES.get(words[0], words[0]), words[1:]
    if name in ("-h", "--help"):
        return _print_help()
    if name == "--version":
        return print(f"amctl {binderpy.__version__}")
    if name not in COMMANDS:
        kind = "option" if name.startswith("-") else "command"
        hint = _INSTEAD.get(name) or did_you_mean(name, [*COMMANDS, *ALIASES])
        raise UsageError(f"Unknown {kind}: {name}.{hint or ' `amctl --help` lists them.'}")

    from binderpy.amctl.session import session

    target = "exec:replace_amctl" if name == "exec" and is_whole_process else COMMANDS[name][0]
    module, _, function = target.partition(":")
    command = getattr(import_module(f"binderpy.amctl.commands.{module}"), function)
    warn, wait = name not in _INDEPENDENT, name not in _NOT_WAITING
    with session(options.get("--device"), options.get("--as"), warn, wait):
        status: int | None = command(arguments)
    return status


def _in_our_words(words: list[str]) -> list[str]:
    """Translate a line of Android's shell, such as `cmd package …` or `am start …`."""
    if words[:2] == ["cmd", "package"]:
        words = ["pm", *words[2:]]
    if words[:1] == ["help"]:
        return [*words[1:2], "--help"]
    if words[:2] == ["cmd", "activity"]:
        return words[2:]
    if words[:1] == ["am"] or " ".join(words[:2]) in _SECOND_WORD_IS_THE_COMMAND:
        return words[1:]
    return words


def without_shell(words: list[str]) -> list[str]:
    """Remove `adb` and `shell` from the front. As with adb, the rest may be one quoted line."""
    words = words[1:] if words[:1] == ["adb"] else words
    if words[:1] != ["shell"]:
        return words
    if len(words) == 2:
        import shlex

        try:
            return shlex.split(words[1])
        except ValueError as error:
            raise UsageError(f"cannot read the line after `shell`: {error}") from None
    return words[1:]


def take_options(argv: list[str]) -> tuple[dict[str, str], list[str]]:
    """Take `--device` and `--as` from before or after the command's name."""
    options: dict[str, str] = {}
    words: list[str] = []
    rest = iter(argv)
    for word in rest:
        name, equals, value = word.partition("=")
        if word == "--":
            words += [word, *rest]
        elif name in ("--device", "--as") and not _expects_text(words):
            options[name] = value if equals else next(rest, "")
            if not options[name]:
                raise UsageError(f"{name} needs a value\n{_USAGE}")
        else:
            words.append(word)
    return options, words


def _expects_text(words: list[str]) -> bool:
    """Whether the next word is a string extra or a `service call` string: any text at all."""
    return words[-1:] == ["s16"] or words[-2:-1] in (["--es"], ["-e"])


def _print_help() -> int:
    width = max(map(len, COMMANDS))
    lines = (f"  {name:{width}}  {summary}" for name, (_, summary) in COMMANDS.items())
    print(paint(_USAGE, "bold"))
    print(_HELP.format(commands="\n".join(lines)))
    return 0
