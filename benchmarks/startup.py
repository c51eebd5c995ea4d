"""How long things take to begin: a service, a device, a command, a test."""

from __future__ import annotations

import os
import subprocess
import sys
import time

from benchmarks.echo.echo_service import IEcho
from benchmarks.measure import Contender, Report, Target, timed
from benchmarks.stack import PACKAGE, SERVICE, TEXT, echo_device, intent_for
from binderpy import Device
from binderpy.base.records import events

BASELINE = "import zmq, msgpack"


def _python(code: str) -> Contender:
    return _command(sys.executable, "-c", code)


def _command(*words: str) -> Contender:
    return timed(lambda: subprocess.run(words, check=True, capture_output=True))


def cold_start(report: Report) -> None:
    with echo_device() as device:
        steps, intent, started = events.StepReader(device.directory), intent_for(SERVICE), 0

        def start() -> float:
            nonlocal started
            started += 1
            asked = time.monotonic_ns()
            device.context.start_service(intent)
            device.trace.wait_for("onStartCommand", count=started)
            began = next(step.time for step in steps.read() if step.name == "onStartCommand")
            device.context.stop_service(intent)
            device.trace.wait_for("onDestroy", count=started)
            device.kill(PACKAGE)
            return (began - asked) / 1e9

        contenders = {
            "cold start, request to onStartCommand": lambda turns: [start() for _ in range(turns)],
            "a fresh interpreter importing the framework": _python(
                "import binderpy.app.runtime.activity_thread"
            ),
        }
        report.ratio("cold start / fresh interpreter", *report.race(contenders, 10, 3), 0.25)


def boot(report: Report) -> None:
    def boot_one() -> float:
        start = time.perf_counter()
        with Device():
            return time.perf_counter() - start

    contenders = {
        "boot to ready": lambda turns: [boot_one() for _ in range(turns)],
        f"python -c '{BASELINE}'": _python(BASELINE),
    }
    report.ratio(f"boot / '{BASELINE}'", *report.race(contenders, 10, 2), 6)


def command(report: Report) -> None:
    amctl = os.path.join(os.path.dirname(sys.executable), "amctl")
    with echo_device() as device:
        start = (amctl, "--device", device.path, "startservice", SERVICE)
        contenders = {
            "amctl startservice, whole command": _command(*start),
            f"python -c '{BASELINE}', beside it": _python(BASELINE),
        }
        report.ratio(f"amctl startservice / '{BASELINE}'", *report.race(contenders, 10, 3), 1.5)


def fixture(report: Report) -> None:
    def one_test() -> None:
        with echo_device() as device:
            device.bind(SERVICE, IEcho).echo(TEXT)

    what = "a test: boot, install, bind, call, shut down"
    (timing,) = report.race({what: timed(one_test)}, 15, 1)
    report.targets.append(Target(what, timing.median, "s", 0.5))
