"""Calls, binds, broadcasts and alarms, while processes are killed and stopped at random.

`make test` runs a short one, and `make soak` a long one. The seed fixes what each thread does; how
the threads interleave is the machine's choice.
"""

import gc
import itertools
import json
import os
import random
import re
import signal
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from support.peers import until

from binderpy import (
    AlarmManager,
    Binder,
    ComponentName,
    ContentObserver,
    Context,
    DeadObjectException,
    DeadSystemRuntimeException,
    Device,
    DeviceError,
    IllegalArgumentException,
    Intent,
    JobInfo,
    JobWorkItem,
    ParcelFileDescriptor,
    PendingIntent,
    ServiceManager,
    SystemClock,
    aidl,
    call_timeout,
)
from binderpy.amctl.main import run as amctl
from binderpy.base import requests
from binderpy.base.clock import SLEEPERS
from binderpy.device import control
from binderpy.ipc import driver_control
from binderpy.supervise.child import SYSTEM_PROCESSES

HERE = Path(__file__).parent
PACKAGE = "com.example.soak"
SERVICES = [f"{PACKAGE}/.Parts${name}" for name in "ABC"]
DAEMONS = ("init", *SYSTEM_PROCESSES)
ISoak = aidl.load("com.example.soak.ISoak", include=[HERE / "app" / "aidl"])

SEED = int(os.environ.get("SOAK_SEED", "1"))
KILLS = int(os.environ.get("SOAK_KILLS", "20"))
CALLS = int(os.environ.get("SOAK_CALLS", "4000"))
CLIENTS = 4
HANG_SECONDS = 60
BACK_OFF_STEP = 4  # Seconds. Less than any timeout, so a jump alone cannot run one out.
MAX_GROWTH_MB = 3  # Of a daemon's heap; the allocator keeps some of what a peak needed.


class Link(ISoak.Stub):
    """A link of a relay's chain that is in this process."""

    def relay(self, chain, number):
        try:
            return ISoak.Stub.as_interface(chain[0]).relay(chain[1:], number) if chain else number
        except DeadObjectException:
            return -number


class Client:
    streams = itertools.count(1)

    def __init__(self, device, seed):
        self.device, self.random = device, random.Random(seed)
        self.stream, self.number = next(self.streams), 0
        self.bound = {}
        self.counts = Counter()

    def act(self):
        actions = {
            self.echo: 500, self.note: 400, self.relay: 50, self.swap: 30,
            self.rebind: 4, self.start: 2, self.broadcast: 2, self.alarm: 2, self.job: 2,
            self.query: 3, self.update: 2,
        }  # fmt: skip
        (action,) = self.random.choices(list(actions), list(actions.values()))
        self.number += 1
        self.component = self.random.choice(SERVICES)
        self.counts[action.__name__] += 1
        try:
            with call_timeout(HANG_SECONDS):
                action()
        except (DeadObjectException, DeadSystemRuntimeException):
            self.counts["answered with DeadObjectException"] += 1
            self.unbind(self.component)

    def service(self, component=None):
        component = component or self.component
        while component not in self.bound:
            try:
                self.bound[component] = self.device.bind(component, ISoak, HANG_SECONDS)
                self.counts["bind"] += 1
            except DeviceError as error:
                if not re.search("brought down|died twice", str(error)):  # Killed as it started.
                    raise
        return self.bound[component]

    def unbind(self, component):
        if component in self.bound:
            self.device.unbind(self.bound.pop(component))

    def echo(self):
        assert self.service().echo(self.stream, self.number) == self.number

    def note(self):
        self.service().note(self.stream, self.number)

    def relay(self):
        links = [Link(), *(self.service(component).as_binder() for component in SERVICES)]
        chain = self.random.choices(links, k=self.random.randrange(1, 6))
        assert abs(self.service().relay(chain, self.number)) == self.number

    def swap(self):
        ballast = bytes(self.random.choice((0, 2000, 50_000)))
        reader, writer = ParcelFileDescriptor.create_pipe()
        with reader, writer, self.service().swap(reader, Binder(), ballast) as returned:
            assert os.path.sameopenfile(reader.fileno(), returned.fileno())

    def rebind(self):
        self.unbind(self.component)

    def start(self):
        intent = Intent().set_component(ComponentName.unflatten_from_string(self.component))
        context = self.device.context
        self.random.choice((context.start_service, context.stop_service))(intent)

    def broadcast(self):
        context = self.device.context
        self.random.choice((context.send_broadcast, context.send_ordered_broadcast))(ping(), None)

    def job(self):
        jobs = self.device.context.get_system_service(Context.JOB_SCHEDULER_SERVICE)
        service = ComponentName(PACKAGE, f"{PACKAGE}.Parts$Chore")
        job = JobInfo.Builder(self.random.randrange(3), service).build()
        with self.device.calling_as(PACKAGE):
            if self.random.random() < 0.2:
                jobs.cancel(job.get_id())
            else:
                jobs.enqueue(job, JobWorkItem(ping()))

    def query(self):
        resolver = self.device.context.get_content_resolver()
        if (cursor := resolver.query("content://soak", None, str(self.number))) is not None:
            with cursor:
                cursor.register_content_observer(ContentObserver())
                cursor.set_notification_uri(resolver, "content://soak")
                assert list(cursor) == [(self.number,)]

    def update(self):
        resolver = self.device.context.get_content_resolver()
        with suppress(IllegalArgumentException):  # Its process was killed at each of four starts.
            assert resolver.update("content://soak", {"number": self.number}) in (self.number, -1)

    def alarm(self):
        context = self.device.context
        operation = PendingIntent.get_broadcast(context, 0, ping(), 0)
        alarms = context.get_system_service(Context.ALARM_SERVICE)
        alarms.set_exact(AlarmManager.ELAPSED_REALTIME, SystemClock.elapsed_realtime(), operation)


def ping():
    flags = Intent.FLAG_INCLUDE_STOPPED_PACKAGES | Intent.FLAG_RECEIVER_FOREGROUND
    return Intent(f"{PACKAGE}.PING").add_flags(flags)


def soak(device, seed, kills, calls):
    """The clients make at least `calls` calls, and go on until `kills` processes have died."""
    clients = [Client(device, f"{seed} {number}") for number in range(CLIENTS)]
    pace, done, counts = threading.Semaphore(0), threading.Event(), Counter()
    # The clock waits for an idle device, so the clients begin no action while it moves.
    may_act = threading.Event()
    may_act.set()

    def work(client):
        try:
            while not done.is_set():
                for _ in range(max(calls // kills, 1)):
                    may_act.wait()
                    client.act()
                pace.release()
        finally:
            done.set()
            pace.release()
            for component in SERVICES:
                client.unbind(component)

    def wait_for(event):
        """While no client gets on, they wait for a service's restart: skip its back-off."""
        while True:
            actions = [client.number for client in clients]
            if event(timeout=0.1):
                return
            if actions == [client.number for client in clients]:
                may_act.clear()
                try:
                    device.clock.advance(BACK_OFF_STEP)
                finally:
                    may_act.set()

    with ThreadPoolExecutor(CLIENTS) as pool:
        workers = [pool.submit(work, client) for client in clients]
        try:
            choices = random.Random(seed)
            while counts["SIGKILL"] < kills and not done.is_set():
                wait_for(pace.acquire)
                strike(device, choices, counts)
        finally:
            done.set()
        wait_for(lambda timeout: not wait(workers, timeout).not_done)
        for worker in workers:
            worker.result()
    return sum((client.counts for client in clients), counts)


def strike(device, choices, counts):
    """Kill an app. Half the time some process, a daemon too, is stopped meanwhile."""

    def send(process, signum):
        if requests.signal_process(device.directory, process.pid, signum, "soak"):
            counts[signal.Signals(signum).name] += 1

    running = control.processes(device.directory)
    apps = [process for process in running if process.name.startswith(PACKAGE)]
    stoppable = [process for process in running if process.name not in ("init", "zygote")]
    stopped = choices.choice(stoppable) if choices.random() < 0.5 else None
    if stopped:
        send(stopped, signal.SIGSTOP)
    if apps:
        send(choices.choice(apps), signal.SIGKILL)
    if stopped:
        send(stopped, signal.SIGCONT)


def holds_a_probe(process):
    """A sleeper answers the clock, and only then closes a socket with its listener's address."""
    addresses = [each.laddr for each in process.net_connections("unix") if SLEEPERS in each.laddr]
    return len(addresses) > len(set(addresses))


def census(device):
    """What the daemons hold once the app has gone, and their heaps in MB."""
    Client(device, 0).alarm()  # Recent PendingIntents are kept, so each census has this one.
    device.clock.advance(120)  # Past the last alarm and broadcast.
    assert amctl(["--device", device.path, "force-stop", PACKAGE]) == 0
    for _ in range(2):  # What one side lets go of frees something on the other.
        gc.collect()
        records = json.loads(ServiceManager.get_service("census").dump_text([]))
        device.clock.advance(1)
    state = driver_control.state()
    init = psutil.Process(device.pid_of("init"))
    family = {process.pid: process for process in (init, *init.children(recursive=True))}
    names = {process.pid: process.name for process in control.processes(device.directory)}
    assert sorted(names.get(pid, f"a stray {pid}") for pid in family) == sorted(DAEMONS)
    # init and the zygote have just answered us, and close that connection before they sleep.
    until(lambda: all(process.status() == psutil.STATUS_SLEEPING for process in family.values()))
    until(lambda: not any(map(holds_a_probe, family.values())))

    held = {"records": records, "calls": state["calls"]}
    attached = {process["pid"]: process for process in state["processes"]}
    for pid, process in family.items():
        tables = attached.get(pid, {"threads": 0, "pool_threads": 0, "nodes": [], "handles": []})
        # A pool keeps the threads that it has grown, as on Android. Each has a socket at both ends.
        sockets = [p["threads"] for p in attached.values()] if names[pid] == "binder" else []
        held[names[pid]] = {
            "pid": pid,
            "descriptors": process.num_fds() - tables["threads"] - sum(sockets),
            "threads": process.num_threads() - tables["pool_threads"],
            "nodes": len(tables["nodes"]),
            "handles": len(tables["handles"]),
            **{key: tables.get(key) for key in ("buffer_used", "death_links", "queued")},
        }
    memory = {names[pid]: process.memory_info() for pid, process in family.items()}
    return held, {name: (each.rss - each.shared) / 1e6 for name, each in memory.items()}


@pytest.fixture
def wrongs(tmp_path, monkeypatch):
    """Where a service writes down a call that ran twice or out of order."""
    path = tmp_path / "wrongs"
    path.touch()
    monkeypatch.setenv("SOAK_WRONGS", str(path))
    return path


def test_nothing_hangs_or_leaks_while_apps_die(wrongs, monkeypatch):
    # glibc keeps freed blocks for each thread. That cache is bounded, but it fills as a leak would.
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.malloc.tcache_count=0")
    with Device(system_services=[HERE / "census_service.py"]) as device:
        device.install(HERE / "app")
        soak(device, "warm-up", max(KILLS // 20, 5), max(CALLS // 20, 2000))
        before, memory_before = census(device)
        counts = soak(device, SEED, KILLS, CALLS)
        after, memory_after = census(device)
        crashes = []
        with suppress(TimeoutError):
            crashes.append(device.wait_for_log("Traceback|FATAL|ANR in", timeout=0))

    print(f"\nseed {SEED}:", *(f"{count:>11,} {what}" for what, count in counts.items()), sep="\n")
    for name in DAEMONS:
        print(f"{name:15}{memory_before[name]:6.1f} -> {memory_after[name]:.1f} MB", after[name])
    assert wrongs.read_text() == ""
    assert crashes == []
    assert counts["SIGKILL"] == KILLS
    assert counts["answered with DeadObjectException"] > 0
    assert after.pop("records") == before.pop("records")
    assert after == before
    assert all(memory_after[name] - memory_before[name] < MAX_GROWTH_MB for name in DAEMONS)


def test_busy_clients_find_the_device_again_after_each_system_process_dies(wrongs):
    done = threading.Event()

    def work(client):
        while not done.is_set():
            try:
                client.act()
                client.rebind()  # So that many a death falls in the middle of a bind.
            except (
                DeadObjectException,
                DeadSystemRuntimeException,
                DeviceError,
                IllegalArgumentException,
            ) as error:
                assert "within" not in str(error)  # It was told, and did not wait in vain.
                client.bound.clear()  # They belong to the boot before.

    def all_are_served_again():
        before = [client.counts["bind"] for client in clients]
        for client, binds, worker in zip(clients, before, workers, strict=True):
            until(lambda c=client, b=binds, w=worker: c.counts["bind"] > b + 2 or w.done())

    with Device() as device, ThreadPoolExecutor(CLIENTS) as pool:
        device.install(HERE / "app")
        clients = [Client(device, f"{SEED} {number}") for number in range(CLIENTS)]
        workers = [pool.submit(work, client) for client in clients]
        try:
            for name in SYSTEM_PROCESSES * (1 if KILLS < 100 else 4):
                all_are_served_again()
                device.kill(name)
            all_are_served_again()
        finally:
            done.set()
        for worker in workers:
            worker.result()
    assert wrongs.read_text() == ""
