"""amctl declare, getprop and setprop."""

import os
from pathlib import Path

from binderpy.amctl.usage import Parser
from binderpy.base import current, declarations, properties
from binderpy.base.errors import DeviceError
from binderpy.device import control, daemon_control


def declare(argv: list[str]) -> None:
    parser = Parser(
        "declare",
        "Declare HAL instances on the running device, as a VINTF manifest does, and print them.\n"
        "With no argument, print all that the device declares.",
        examples="amctl declare android.hardware.light.ILights/default\namctl declare lights.xml",
    )
    parser.add_argument(
        "what", nargs="*", metavar="NAME|PATH", help="an instance, or a VINTF file or folder"
    )
    wanted, directory = parser.parse_args(argv).what, current.directory()
    if not wanted:
        control.await_ready(directory)
        print(*(f"{name}\n" for name in declarations.read(directory).names), sep="", end="")
    for what in wanted:
        is_path = os.path.exists(what) or what.endswith(".xml")
        for name in daemon_control.declare(directory, Path(what) if is_path else what):
            print(f"Declared {name}")


def getprop(argv: list[str]) -> None:
    parser = Parser(
        "getprop",
        "Print one system property, or all of them.",
        examples="amctl getprop sys.boot_completed\namctl getprop",
    )
    parser.add_argument("name", nargs="?")
    parser.add_argument("default", nargs="?", default="", help="printed if it is not set")
    options = parser.parse_args(argv)
    values = properties.read_all(current.directory())
    if options.name is not None:
        print(values.get(options.name) or options.default)
    else:
        for name, value in sorted(values.items()):
            print(f"[{name}]: [{value}]")


def setprop(argv: list[str]) -> None:
    parser = Parser(
        "setprop",
        "Set a system property, and return when init has run the actions that it triggers.\n"
        "The properties ctl.start, ctl.stop and ctl.restart control the service that they name.",
        examples="amctl setprop vendor.lamp.mode dim\namctl setprop ctl.restart vendor.lamp",
    )
    parser.add_argument("name")
    parser.add_argument("value")
    # A value may begin with a dash.
    options = parser.parse_args(["--", *argv] if len(argv) == 2 and argv[0][:1] != "-" else argv)
    try:
        properties.ask_to_set(current.directory(), options.name, options.value)
    except DeviceError as error:
        raise DeviceError(
            f"Failed to set property '{options.name}' to '{options.value}': {error}"
        ) from None
