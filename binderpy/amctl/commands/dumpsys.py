"""amctl dumpsys: what a service, or the driver, says of its own state."""

import json
import math
from typing import Any, cast

from binderpy.amctl.errors import UsageError
from binderpy.amctl.terminal import print_json
from binderpy.amctl.usage import Parser
from binderpy.base.errors import DeviceError
from binderpy.base.safe_text import one_line
from binderpy.base.suggestions import did_you_mean
from binderpy.binder.call_limit import call_timeout
from binderpy.binder.remote_binder import RemoteBinder
from binderpy.device.binder_state import binder_state_lines
from binderpy.ipc import driver_control
from binderpy.os.service_manager import ServiceManager
from binderpy.wire.exceptions import JavaException

_DRIVER = "binder"


def dumpsys(argv: list[str]) -> None:
    parser = Parser(
        "dumpsys",
        "Print a service's state; with no name, every service's. `binder` is the driver: who\n"
        "holds which object, how full each buffer is, and what each blocked call waits for.",
        examples="""amctl dumpsys activity services
        amctl dumpsys package com.example.android.apis
        amctl dumpsys binder --json""",
    )
    add = parser.add_argument
    add("-l", dest="list", action="store_true", help="only list the services")
    add("-t", dest="timeout", type=float, default=10.0, metavar="SECONDS", help="for each dump")
    add("--json", action="store_true", help="print JSON")
    add("name", nargs="?", metavar="SERVICE")
    add("args", nargs="...", metavar="ARGUMENT", help="passed to the service")
    options = parser.parse_args(argv)
    as_json = options.json or "--json" in options.args
    args = [arg for arg in options.args if arg != "--json"]
    if not 0 < options.timeout < math.inf:
        parser.error("-t takes a number of seconds above 0")
    if options.list and options.name:
        parser.error("-l lists every service, and takes no name")

    if options.name is None:
        _dump_all(options.list, options.timeout, as_json)
    elif as_json:
        print_json(_data(options.name, args, options.timeout))
    else:
        print(_text(options.name, args, options.timeout))


def _dump_all(only_names: bool, timeout: float, as_json: bool) -> None:
    names = ServiceManager.list_services()
    if only_names and as_json:
        return print_json(names)
    if not as_json:
        print("Currently running services:", *names, sep="\n  ")
    dumps = {}
    for name in () if only_names else (*names, _DRIVER):
        try:
            dumps[name] = (_data if as_json else _text)(name, [], timeout)
        except (DeviceError, JavaException) as error:  # One bad service must not hide the rest.
            dumps[name] = {"error": str(error)} if as_json else str(error)
        if not as_json:
            print("-" * 79, f"DUMP OF SERVICE {name}:", dumps[name], sep="\n", flush=True)
    return print_json(dumps) if as_json else None


def _text(name: str, args: list[str], timeout: float) -> str:
    if name == _DRIVER:
        return "\n".join(map(one_line, binder_state_lines(_data(name, args, timeout))))
    return _ask(name, args, timeout).removesuffix("\n")


def _data(name: str, args: list[str], timeout: float) -> Any:
    if name == _DRIVER:
        if args:
            raise UsageError(f"dumpsys binder takes only --json, not {args[0]}")
        return driver_control.state()
    text = _ask(name, [*args, "--json"], timeout)
    try:
        return json.loads(text)
    except ValueError:  # The service has only text.
        return {"text": text}


def _ask(name: str, args: list[str], timeout: float) -> str:
    service = ServiceManager.check_service(name)
    if service is None:
        hint = did_you_mean(name, [*ServiceManager.list_services(), _DRIVER])
        raise DeviceError(f"Can't find service: {name}.{hint or ' `amctl dumpsys -l` lists them.'}")
    try:
        with call_timeout(timeout):
            return cast("RemoteBinder", service).dump_text(args)
    except TimeoutError:
        raise DeviceError(
            f"*** SERVICE '{name}' DUMP TIMEOUT ({timeout * 1000:.0f}ms) EXPIRED ***"
        ) from None
