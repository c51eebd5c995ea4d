"""How long things take to begin: a service, a device, a command, a test."""

from __future__ import annotations

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

from benchmarks.measure import Contender, Report, timed
from benchmarks.stack import APP, PACKAGE, SERVICE, echo_device, intent_for
from binderpy import Device
from binderpy.base.records import events

BASELINE = "import zmq, msgpack"
FIRST_TESTS = 3  # These pay for making the template, and have no early boot.


def _python(code: str) -> Contender:
    return _command(sys.executable, "-c", code)


def _command(*words: str) -> Contender:
    return timed(lambda: subprocess.run(words, check=True, capture_output=True))


def _repeated(measure: Callable[..., float], *arguments: object) -> Contender:
    return lambda turns: [measure(*arguments) for _ in range(turns)]


def cold_start(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder, Device() as device:
        app = shutil.copytree(APP, Path(folder, "echo"))
        device.install(app)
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

        def start_after_edit(install: bool) -> float:
            with next(app.rglob("IEcho.aidl")).open("a") as file:
                file.write(f"// Edit {started}\n")
            if install:
                device.install(app)
            return start()

        contenders = {
            "cold start, request to onStartCommand": _repeated(start),
            "cold start, AIDL edited and installed": _repeated(start_after_edit, True),
            "cold start, AIDL edited in place": _repeated(start_after_edit, False),
            "a fresh interpreter importing the framework": _python(
                "import binderpy.app.runtime.activity_thread"
            ),
        }
        usual, installed, edited, interpreter = report.race(contenders, 10, 3)
    report.ratio("cold start / fresh interpreter", usual, interpreter, 0.23)
    # The same work on both sides differs by up to a tenth between runs.
    report.ratio("cold start, AIDL edited and installed / usual", installed, usual, 1.1)
    report.ratio("cold start, AIDL edited in place / usual", edited, usual, 1.1)


def boot(report: Report) -> None:
    def boot_one() -> float:
        start = time.perf_counter()
        with Device():
            return time.perf_counter() - start

    contenders = {
        "first boot, to ready": _repeated(boot_one),
        f"python -c '{BASELINE}'": _python(BASELINE),
    }
    report.ratio(f"first boot / '{BASELINE}'", *report.race(contenders, 40, 1), 4.11)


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
    if not importlib.util.find_spec("pytest"):
        report.skipped.append("the tests: pytest is not installed")
        return

    def tests(kind: str, turns: int) -> list[float]:
        """The seconds from each test's start to the next one's, in one run of pytest."""
        warm_up = 0 if report.quick else FIRST_TESTS
        command = [sys.executable, "-m", "pytest", "-qs", "-c", os.devnull, "--rootdir", APP]
        command += ["-p", "no:cacheprovider", f"{APP.parent}/further_tests.py::{kind}"]
        environment = os.environ | {"BENCH_TESTS": str(warm_up + turns + 1)}
        run = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
        starts = [float(start) for start in re.findall(r"start=(\S+)", run.stdout)]
        return [later - earlier for earlier, later in pairwise(starts[warm_up:])]

    kinds = {"each further test: boot, install, bind, call, shut down": "test_usual"}
    if not report.quick:
        kinds["the same, if each test has its own environment"] = "test_own_environment"
    contenders: dict[str, Contender] = {what: partial(tests, kind) for what, kind in kinds.items()}
    contenders[f"python -c '{BASELINE}', beside the tests"] = _python(BASELINE)
    usual, *_, baseline = report.race(contenders, 10, 5)
    report.ratio(f"each further test / '{BASELINE}'", usual, baseline, 1.5)
