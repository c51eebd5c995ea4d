"""amctl boot, shutdown, reboot and status."""

import argparse

from binderpy.amctl.terminal import print_json
from binderpy.amctl.usage import Parser
from binderpy.base import current
from binderpy.base.clock import Clock
from binderpy.device import booting, control
from binderpy.init import boot_record


def boot(argv: list[str]) -> None:
    parser = Parser(
        "boot",
        "Start the device with the example apps installed, and return when it is ready.\n"
        "It runs on until `amctl shutdown`. If it is running already, nothing changes.",
        examples="amctl boot\namctl --device /tmp/phone boot --system-service weather_service.py",
    )
    parser.add_argument(
        "--system-service",
        action="append",
        default=[],
        metavar="FILE",
        help="load your own service into system_server (may be repeated)",
    )
    parser.add_argument(
        "--vendor", metavar="DIR", help="boot with every .rc and VINTF file under this folder"
    )
    parser.add_argument("--capture", choices=("functions", "layers"), help=argparse.SUPPRESS)
    options = parser.parse_args(argv)
    boot_device(options.system_service, options.vendor, options.capture)


def boot_device(
    system_services: list[str], vendor: str | None = None, capture: str | None = None
) -> None:
    """Boot, and say so. For `amctl trace -- boot`, `capture` is how much the driver records."""
    directory = current.directory()
    args = booting.system_server_args(booting.example_apps(), system_services, vendor)
    args += [f"capture={capture}"] if capture else []
    if booting.boot(directory, args) is None:
        print(f"The device in {directory.path} is already running.")
    else:
        print(f"The device in {directory.path} is ready.")
    Clock.forget()


def shutdown(argv: list[str]) -> None:
    Parser(
        "shutdown",
        "Stop the device, and return when none of its processes is left.\n"
        "Installed apps and their files stay for the next boot.",
    ).parse_args(argv)
    directory = current.directory()
    if control.shutdown(directory):
        print(f"The device in {directory.path} has shut down.")
    else:
        print(f"No device is running in {directory.path}.")


def reboot(argv: list[str]) -> None:
    Parser(
        "reboot",
        "Restart the device, and return when it is ready.\n"
        "Apps, their files and the time of day stay. The log and the uptime begin again.",
    ).parse_args(argv)
    control.reboot(current.directory())


def status(argv: list[str]) -> None:
    parser = Parser("status", "Say whether the device is running. Exits with 1 if it is not.")
    parser.add_argument("--json", action="store_true", help="print it as JSON")
    options = parser.parse_args(argv)
    directory = current.directory()
    init, record = control.ask_init(directory, {"op": "status"}), boot_record.read(directory)
    summary = {
        "device": directory.path,
        "state": "running" if init["ready"] else "restarting" if init["boots"] else "booting",
        "init_pid": init["pid"],
        "uptime_seconds": round(init["real_uptime"], 1),
        "restarts": init["boots"] - 1 if init["ready"] else init["boots"],
        "processes": len(control.processes(directory)),
        "python": record.get("python"),
        "version": init.get("version"),
    }
    if options.json:
        return print_json(summary)
    for name, value in summary.items():
        print(f"{name.replace('_', ' ') + ':':16}{value}")
    return None
