"""What a call costs when both of its ends are C programs, beside one between Python processes."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from benchmarks.echo.echo_service import IEcho
from benchmarks.measure import Contender, Report, timed
from benchmarks.stack import SERVICE, TEXT, echo_device
from binderpy.device.native_programs import identified
from binderpy.native.command import DEFAULT_LEVEL, launcher_command

HERE = Path(__file__).parent


def native(report: Report) -> None:
    if not shutil.which("cc"):
        report.skipped.append("native programs: there is no C compiler, cc")
        return
    with tempfile.TemporaryDirectory() as folder:
        program, headers = os.path.join(folder, "echo"), HERE.parent / "apps" / "lights"
        subprocess.run(["cc", "-I", headers, "-o", program, HERE / "native_echo.c"], check=True)
        ours, routed = report.race_afresh(partial(_start, program), 4, 20, 50).values()
    report.ratio("echo: C to C / Python to Python", ours, routed, 2.5)


def _start(program: str, running: ExitStack) -> dict[str, Contender]:
    device = running.enter_context(echo_device())
    device.start_daemon(program, native=True, provides="echo")
    client = running.enter_context(
        subprocess.Popen(
            launcher_command([program, TEXT], DEFAULT_LEVEL, in_place=False),
            env=identified(os.environ),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
    )

    def in_c(turns: int) -> list[float]:
        print(turns, file=client.stdin, flush=True)
        return [float(seconds) for seconds in client.stdout.readline().split()]

    in_python = timed(device.bind(SERVICE, IEcho).echo, TEXT)
    return {"echo: C to C": in_c, "echo: Python to Python": in_python}
