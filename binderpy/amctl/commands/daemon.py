"""amctl daemon."""

from __future__ import annotations

from binderpy.amctl.terminal import print_json, print_table
from binderpy.amctl.usage import Parser, name_and_value, natural, split_at_dashes
from binderpy.base import current
from binderpy.device import control, daemon_control
from binderpy.native.command import DEFAULT_LEVEL, LEVELS
from binderpy.os.process import Process

_WATCH_SECONDS = 1.0  # With no --provides, nothing else tells a start from a failure.


def daemon(argv: list[str]) -> None:
    ours, script_args = split_at_dashes(argv)
    parser = _parser()
    options = parser.parse_args(ours)
    directory = current.directory()
    if options.action == "start":
        name = options.name or daemon_control.default_name(options.script)
        pid = daemon_control.start(
            directory,
            options.script,
            name=name,
            args=[*options.args, *script_args],
            env=dict(options.env),
            python=options.python,
            api=options.api or (DEFAULT_LEVEL if options.native else None),
            uid=options.uid,
            provides=options.provides,
            restart=options.restart,
            timeout=options.timeout,
            watch=_WATCH_SECONDS,
        )
        print(f"Started daemon {name} (pid {pid})")
    elif script_args:
        parser.error("only `start` takes arguments after --")
    elif options.action == "load":
        for name in daemon_control.load_rc(directory, options.file, dict(options.program)):
            print(f"Loaded service {name}")
    elif options.action == "stop":
        daemon_control.stop(directory, options.name)
        print(f"Stopped daemon {options.name}")
    else:
        _list(control.ask_init(directory, {"op": "daemons"})["daemons"], options.json)


def _list(daemons: list[dict[str, object]], as_json: bool) -> None:
    def state(daemon: dict[str, object]) -> str:
        if daemon["pid"]:
            return "running"
        if daemon["restarts_in"] is None:
            return f"stopped: {daemon['last_exit'] or 'it has not been started'}"
        return f"restarting in {daemon['restarts_in']:.1f} s: {daemon['last_exit']}"

    if as_json:
        print_json(daemons)
    else:
        columns = "name", "pid", "starts"
        rows = [[*(str(each[key] or "-") for key in columns), state(each)] for each in daemons]
        print_table(["NAME", "PID", "STARTS", "STATE"], rows, right={1, 2})


def _parser() -> Parser:
    parser = Parser(
        "daemon",
        "Have init run a Python script in a process of its own, as it runs a HAL: the script's\n"
        "output goes to the log, and it is restarted when it dies.",
        examples="""amctl daemon start thermal_hal.py --provides thermal -- --sensors 2
        amctl daemon list
        amctl daemon stop thermal_hal""",
    )
    actions = parser.add_actions()
    add = actions.add_parser("start", help="start a script or a program").add_argument
    add("script")
    add("args", nargs="*", metavar="ARGUMENT", help="for the script; put options after --")
    add("--name", help="in ps and the log (default: the script's name)")
    add("--provides", metavar="SERVICE", help="return once this service is registered")
    add("--timeout", type=float, default=30.0, metavar="SECONDS", help="for --provides")
    add("--env", type=name_and_value, action="append", default=[], metavar="NAME=VALUE")
    add("--python", metavar="PATH", help="an interpreter that has binderpy (default: this one)")
    add("--native", action="store_true", help="it is a Linux program, and gets /dev/binder")
    add("--api", type=int, choices=LEVELS, metavar="LEVEL", help="of that program (default: 34)")
    add("--uid", type=natural, default=Process.SYSTEM_UID, help="its Android uid (default: 1000)")
    add("--no-restart", dest="restart", action="store_false", help="leave it dead when it dies")
    add = actions.add_parser("load", help="take the services of an .rc file").add_argument
    add("file")
    add(
        "--program",
        type=name_and_value,
        action="append",
        default=[],
        metavar="SERVICE=PATH",
        help="the file to run (default: the one of its name, beside the .rc file)",
    )
    actions.add_parser("stop", help="send SIGTERM, and then SIGKILL").add_argument("name")
    actions.add_parser("list", help="show each one's state").add_argument(
        "--json", action="store_true"
    )
    return parser
