"""A crowded device beside an empty one: 200 app processes, 10,000 binders, 1,000 services."""

from __future__ import annotations

import multiprocessing
import resource
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.echo.echo_service import IEcho
from benchmarks.measure import TIMES, Contender, Report, Target, Timing, timed
from benchmarks.stack import APP, SERVICE, TEXT, echo_device
from binderpy import Binder, Device, ServiceManager

PROCESSES = 200
BINDERS_EACH, SERVICES_EACH = 50, 5
LINEAR = 1.5  # The most that each process may cost among all of them, beside a quarter as many.


def crowd(report: Report) -> None:
    most = 4 if report.quick else PROCESSES
    with _caller(0) as empty, _caller(most) as crowded:
        contenders = {f"echo among {most} processes": crowded, "echo on an empty device": empty}
        report.ratio("echo, crowded / empty", *report.race(contenders, 30, 200), 1.2)
    few, many = _start_and_end(most // 4), _start_and_end(most)
    for what, small, large in zip(("starting", "shutting down"), few, many, strict=True):
        report.timings[f"{what} {most // 4} processes"] = Timing([small])
        report.timings[f"{what} {most} processes"] = Timing([large])
        label = f"{what}, for each process: {most} / {most // 4}"
        report.targets.append(Target(label, large / small / 4, TIMES, LINEAR))


def _start_and_end(processes: int) -> tuple[float, float]:
    with Device() as device:
        start = time.perf_counter()
        with _crowded(device, processes):
            started = time.perf_counter()
            device.close()
            return started - start, time.perf_counter() - started


@contextmanager
def _crowded(device: Device, processes: int) -> Iterator[None]:
    services = "".join(
        f'<service android:name=".EchoService$Copy{n}" android:process=":p{n}"/>'
        for n in range(processes)
    )
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(APP, folder, dirs_exist_ok=True)
        Path(folder, "AndroidManifest.xml").write_text(
            '<manifest xmlns:android="http://schemas.android.com/apk/res/android"'
            f' package="com.example.crowd"><application>{services}</application></manifest>'
        )
        with open(Path(folder, "echo_service.py"), "a") as source:
            source.write(f"for n in range({processes}):\n")
            source.write("    setattr(EchoService, f'Copy{n}', EchoService)\n")
        device.install(folder)
        bound = []
        for n in range(processes):
            bound.append(device.bind(f"com.example.crowd/.EchoService$Copy{n}", IEcho))
            bound[-1].keep([Binder() for _ in range(BINDERS_EACH)])
            for number in range(SERVICES_EACH):
                ServiceManager.add_service(f"crowd.{n}.{number}", Binder())
        yield


@contextmanager
def _caller(processes: int) -> Iterator[Contender]:
    """A process with a device of its own, as one process uses one device at a time."""
    context = multiprocessing.get_context("spawn")
    here, there = context.Pipe()
    child = context.Process(target=_call_when_asked, args=(there, processes))
    child.start()
    there.close()

    def contender(turns: int) -> list[float]:
        here.send(turns)
        return here.recv()

    try:
        contender(1)
        yield contender
    finally:
        here.close()
        child.join()


def _call_when_asked(parent: Connection, processes: int) -> None:
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(1024, hard), hard))  # The usual soft limit.
    with echo_device() as device, _crowded(device, processes):
        calls = timed(device.bind(SERVICE, IEcho).echo, TEXT)
        try:
            while True:
                parent.send(calls(parent.recv()))
        except EOFError:
            return
