"""amctl clock."""

import argparse
import re
from datetime import datetime, timedelta

from binderpy.amctl.usage import Parser
from binderpy.base import current
from binderpy.base.clock import Clock
from binderpy.device import control
from binderpy.device.device_clock import DeviceClock
from binderpy.device.logcat import zone_of

_UNITS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400}
_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_PART = rf"({_NUMBER})(ms|s|m|h|d)"
_MAX_SECONDS = 10_000 * _UNITS["d"]


def clock(argv: list[str]) -> None:
    parser = Parser(
        "clock",
        "Show or move the clock behind SystemClock, Handler delays, alarms, restarts and ANRs.\n"
        "The host's own clock never changes.",
        examples="amctl clock advance 30m\namctl clock pause\namctl clock timeouts off",
    )
    actions = parser.add_actions(required=False)
    advance = actions.add_parser("advance", help="go forward, letting each timer's work finish")
    advance.add_argument("duration", type=duration, help="such as 90, 500ms, 30m or 1h30m")
    actions.add_parser("pause", help="from now on only `advance` moves it")
    actions.add_parser("resume", help="run with real time again")
    timeouts = actions.add_parser("timeouts", help="off: no ANR for an app in a debugger")
    timeouts.add_argument("switch", choices=("on", "off"))
    options = parser.parse_args(argv)

    directory = current.directory()
    control.await_ready(directory)
    device_clock = DeviceClock(directory)
    if options.action == "advance":
        device_clock.advance(options.duration)
    elif options.action == "pause":
        device_clock.pause()
    elif options.action == "resume":
        device_clock.resume()
    elif options.action == "timeouts":
        device_clock.timeouts_enabled = options.switch == "on"

    wall = datetime.fromtimestamp(Clock.open(directory).wall(), zone_of(directory))
    print(
        f"{wall:%Y-%m-%d %H:%M:%S}, up {timedelta(seconds=int(device_clock.now()))},",
        "paused," if device_clock.paused else "running,",
        "timeouts on" if device_clock.timeouts_enabled else "timeouts off",
    )


def duration(text: str) -> float:
    """Seconds in `90`, `500ms` or `1h30m`."""
    spelled = text + "s" if re.fullmatch(_NUMBER, text) else text
    seconds = sum(float(number) * _UNITS[unit] for number, unit in re.findall(_PART, spelled))
    if not re.fullmatch(f"(?:{_PART})+", spelled) or seconds > _MAX_SECONDS:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a duration such as 90, 500ms, 30m or 1h30m, of at most 10000d"
        )
    return seconds
