"""amctl cmd jobscheduler, and the commands that switch what jobs wait for."""

import argparse
from contextlib import suppress

from binderpy.amctl.usage import Parser, natural
from binderpy.app.interfaces.i_job_scheduler import IJobScheduler
from binderpy.base.errors import DeviceError
from binderpy.os.service_manager import ServiceManager
from binderpy.wire.exceptions import IllegalArgumentException

LOW_BATTERY_LEVEL = 15


def jobscheduler(argv: list[str]) -> None:
    parser = Parser(
        "jobscheduler",
        "Run a job now, or stop a running one as if its time were up.",
        examples="""amctl cmd jobscheduler run -f com.example.notes 1
        amctl cmd jobscheduler timeout com.example.notes""",
    )
    actions = parser.add_actions()
    run = actions.add_parser("run", help="run a job, unless it lacks a network or a trigger")
    overrides = run.add_mutually_exclusive_group()
    overrides.add_argument("-f", "--force", action="store_true", help="ignore every constraint")
    overrides.add_argument("-s", "--satisfied", action="store_true", help="ignore no constraint")
    run.add_argument("package")
    run.add_argument("id", type=_job_id)
    timeout = actions.add_parser("timeout", help="stop running jobs, with STOP_REASON_TIMEOUT")
    timeout.add_argument("package", nargs="?")
    timeout.add_argument("id", type=_job_id, nargs="?")
    for each in (run, timeout):
        each.add_argument("-n", "--namespace")
    run.add_user_option("-u", choices=("0", "current", "cur"))  # A job belongs to one user.
    timeout.add_user_option("-u")
    options = parser.parse_args(argv)
    try:
        (_run if options.action == "run" else _timeout)(options)
    except IllegalArgumentException as error:
        raise DeviceError(str(error)) from None


def _run(options: argparse.Namespace) -> None:
    level = IJobScheduler.OVERRIDE_NONE if options.satisfied else IJobScheduler.OVERRIDE_SOFT
    level = IJobScheduler.OVERRIDE_FULL if options.force else level
    _service().execute_run_command(options.package, options.namespace, options.id, level)
    print("Running job [FORCED]" if options.force else "Running job")


def _timeout(options: argparse.Namespace) -> None:
    stopped = _service().execute_timeout_command(
        options.package, options.namespace, options.id is not None, options.id or 0
    )
    for job in stopped:
        print(f"Stopping job: {job}")
    if not stopped:
        print("No matching executing jobs found.")


def svc(argv: list[str]) -> None:
    about = "Switch a network on or off for jobs. Wi-Fi is unmetered, and is used while it is on."
    parser = Parser("svc", about, examples="amctl svc wifi disable\namctl svc data disable")
    networks = {"wifi": IJobScheduler.CONDITION_WIFI, "data": IJobScheduler.CONDITION_MOBILE_DATA}
    parser.add_argument("network", choices=networks)
    parser.add_argument("state", choices=("enable", "disable"))
    options = parser.parse_args(argv)
    _switch(networks[options.network], options.state == "enable")


def battery(argv: list[str]) -> None:
    parser = Parser(
        "battery",
        "Show or change the battery that jobs see. A device boots unplugged and full.",
        examples="amctl dumpsys battery set ac 1\namctl cmd battery set level 10",
    )
    actions = parser.add_actions(required=False)
    change = actions.add_parser("set", help=f"a level of {LOW_BATTERY_LEVEL} or less is low")
    change.add_argument("what", choices=("ac", "usb", "wireless", "level"))
    change.add_argument("value", type=natural)
    actions.add_parser("unplug", help="stop charging")
    actions.add_parser("reset", help="go back to how the device boots")
    options = parser.parse_args(argv)
    charging, low = IJobScheduler.CONDITION_CHARGING, IJobScheduler.CONDITION_BATTERY_LOW
    if options.action is None:
        conditions = _service().change_conditions(0, 0)
        print("Current Battery Service state:")
        for name, condition in ("powered", charging), ("low", low):
            print(f"  {name}: {'true' if conditions & condition else 'false'}")
    elif options.action != "set":
        _switch(charging if options.action == "unplug" else charging | low, False)
    elif options.what == "level":
        _switch(low, options.value <= LOW_BATTERY_LEVEL)
    else:
        _switch(charging, options.value != 0)


def idle_maintenance(argv: list[str]) -> None:
    about = "Make the device idle, for the jobs that require that."
    parser = Parser("idle-maintenance", about, examples="amctl idle-maintenance")
    parser.add_argument("--end", action="store_true", help="end it, as the screen coming on does")
    _switch(IJobScheduler.CONDITION_IDLE, not parser.parse_args(argv).end)


def device_storage_monitor(argv: list[str]) -> None:
    about = "Say whether storage is low, for the jobs that require that it is not."
    parser = Parser("devicestoragemonitor", about, "amctl cmd devicestoragemonitor force-low")
    parser.add_argument("action", choices=("force-low", "force-not-low", "reset"))
    _switch(IJobScheduler.CONDITION_STORAGE_LOW, parser.parse_args(argv).action == "force-low")


def _switch(conditions: int, on: bool) -> None:
    _service().change_conditions(conditions if on else 0, 0 if on else conditions)


def _service() -> IJobScheduler:
    if (binder := ServiceManager.get_service("jobscheduler")) is None:
        raise DeviceError("Can't find service: jobscheduler")
    return IJobScheduler.Stub.as_interface(binder)


def _job_id(text: str) -> int:
    with suppress(ValueError):
        if -(2**31) <= int(text) < 2**31:
            return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a job's id, which is a 32-bit integer")
