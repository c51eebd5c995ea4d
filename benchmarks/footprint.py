"""What a device costs while it does nothing."""

from __future__ import annotations

import re
import time
from pathlib import Path

import psutil

from benchmarks.echo.echo_service import IEcho
from benchmarks.measure import Report, Target
from benchmarks.stack import PACKAGE, SERVICE, echo_device


def idle(report: Report) -> None:
    seconds = 0.1 if report.quick else 10
    with echo_device() as device:
        device.unbind(device.bind(SERVICE, IEcho))  # The first start compiles the app's code.
        device.kill(PACKAGE)
        device.bind(SERVICE, IEcho).collect_garbage()
        own = psutil.Process(device.pid_of(PACKAGE)).memory_full_info().uss
        init = psutil.Process(device.pid_of("init"))
        processes = [init, *init.children(recursive=True)]
        device.clock.advance(0)  # Returns once no work is left.
        time.sleep(seconds / 10)
        before = _context_switches(processes)
        time.sleep(seconds)
        wake_ups = _context_switches(processes) - before
    report.targets.append(Target("an idle app's own memory (USS)", own / 1e6, "MB", 6.13))
    report.targets.append(Target(f"wake-ups of an idle device in {seconds} s", wake_ups, "", 0))


def _context_switches(processes: list[psutil.Process]) -> int:
    """Of every thread; psutil counts only the main one's."""
    files = [file for p in processes for file in Path(f"/proc/{p.pid}/task").glob("*/status")]
    counts = (re.findall(r"ctxt_switches:\s+(\d+)", file.read_text()) for file in files)
    return sum(int(count) for pair in counts for count in pair)
