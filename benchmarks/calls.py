"""What a call costs: routed, direct, large and oneway; and what its arguments cost."""

from __future__ import annotations

import dataclasses
import os
import pickle
import tempfile
import time
from contextlib import ExitStack

from benchmarks import peers
from benchmarks.echo.echo_service import ROOTS, IEcho
from benchmarks.measure import Contender, Report, Target, Timing, timed
from benchmarks.stack import SERVICE, TEXT, echo_device
from binderpy import Parcel, aidl
from binderpy.base.directory import DeviceDirectory
from binderpy.base.records import ring
from binderpy.driver.recording import Recording

ROUTED, DIRECT = "binderpy, routed", peers.RpcBinder.name
ONEWAY_BATCH = 500  # The oneway half of the buffer holds them all, should the service fall behind.

PEERS = (
    peers.RpcBinder, peers.UnixSocket, peers.Floor, peers.Relay,
    peers.Grpc, peers.Managers, peers.Pyro, peers.Rpyc, peers.DBus,
)  # fmt: skip

# One of our paths, a peer, and the most that ours may cost beside it.
GOALS = (
    (ROUTED, peers.Pyro.name, 1.0),
    (ROUTED, peers.Relay.name, 1.1),
    (ROUTED, peers.Grpc.name, 0.5),
    (DIRECT, peers.Managers.name, 0.9),
    (DIRECT, peers.Pyro.name, 0.5),
    (DIRECT, peers.Rpyc.name, 0.5),
    (DIRECT, peers.DBus.name, 0.5),
)


def echo(report: Report) -> None:
    present = []
    for peer in (kind() for kind in PEERS):
        if why := peer.missing():
            report.skipped.append(f"{peer.name}: {why}")
        else:
            present.append(peer)

    def start(running: ExitStack) -> dict[str, Contender]:
        service = running.enter_context(echo_device()).bind(SERVICE, IEcho)
        return {f"echo: {ROUTED}": timed(service.echo, TEXT)} | {
            f"echo: {peer.name}": peer.contender(running.enter_context(peer.running()), TEXT)
            for peer in present
        }

    labelled = report.race_afresh(start, 4, 30, 50)
    timings = {label.removeprefix("echo: "): timing for label, timing in labelled.items()}
    for ours, theirs, limit in GOALS:
        if theirs in timings:
            report.ratio(f"echo: {ours} / {theirs}", timings[ours], timings[theirs], limit)
    share = _recording(report).median / timings[ROUTED].median
    report.targets.append(Target("recording a call in the ring / routed echo", share * 100, "%", 5))


def _recording(report: Report) -> Timing:
    """The three events of an ordinary call, as the driver writes them."""
    with tempfile.TemporaryDirectory() as path:
        directory = DeviceDirectory(path)
        os.mkdir(directory.run_path(""))
        record = Recording(directory).event

        def one_call() -> None:
            record(ring.SENT, 1, 2, 3, 4, 5, 6, 7, 8, 0, "IEcho.echo")
            record(ring.DELIVERED, 1, 0, 3, 4)
            record(ring.FINISHED, 1, 0, 3, 4, 0, 0, 0, 8, ring.RAN, "")

        return report.race({"recording a call in the ring": timed(one_call)}, 10, 1000)[0]


def bulk(report: Report) -> None:
    data, relay = bytes(range(256)) * 2048, peers.Relay()

    def start(running: ExitStack) -> dict[str, Contender]:
        service = running.enter_context(echo_device()).bind(SERVICE, IEcho)
        relayed = running.enter_context(relay.running())
        return {
            f"512 KiB echo: {ROUTED}": timed(service.echo_bytes, data),
            f"512 KiB echo: {relay.name}": relay.contender(relayed, data),
        }

    ours, floor = report.race_afresh(start, 10, 8, 25).values()
    report.ratio(f"512 KiB echo: {ROUTED} / {relay.name}", ours, floor, 1.3)


def oneway(report: Report) -> None:
    with echo_device() as device:
        service = device.bind(SERVICE, IEcho)

        def batches(turns: int) -> list[float]:
            """Until the last call has run, not only until it was sent."""
            start = time.perf_counter()
            for _ in range(turns):
                service.note(TEXT)
            service.await_notes(turns)
            return [(time.perf_counter() - start) / turns]

        def two_way(turns: int) -> list[float]:
            return [sum(timed(service.echo, TEXT)(turns)) / turns]

        contenders = {"in a stream: oneway call": batches, "in a stream: two-way call": two_way}
        report.race(contenders, 20, ONEWAY_BATCH)


@dataclasses.dataclass
class PlainReading:
    """Reading's fields in a class that pickle can import."""

    id: int
    time: int
    value: float
    valid: bool
    name: str


def parcelables(report: Report) -> None:
    reading = aidl.load("com.example.bench.Reading", include=ROOTS)
    batch = aidl.load("com.example.bench.Batch", include=ROOTS)
    fields = [(n, n << 32, n / 7, n % 2 == 0, f"sensor {n}") for n in range(1000)]
    ours = batch([reading(*row) for row in fields])
    theirs = [PlainReading(*row) for row in fields]

    def through_a_parcel() -> object:
        parcel = Parcel()
        ours.write_to_parcel(parcel, 0)
        return batch.create_from_parcel(Parcel(parcel.marshall()))

    if through_a_parcel() != ours:
        raise RuntimeError("the parcelables did not survive")
    contenders = {
        "1,000 parcelables: Parcel": timed(through_a_parcel),
        "1,000 parcelables: pickle": timed(lambda: pickle.loads(pickle.dumps(theirs))),
    }
    report.ratio("1,000 parcelables: Parcel / pickle", *report.race(contenders, 20, 10), 3.5)
