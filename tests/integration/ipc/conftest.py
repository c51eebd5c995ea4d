import subprocess
import sys

import pytest
from support.parcels import open_descriptors
from support.paths import TESTS
from support.peers import Peer, until
from support.remote import Barrier

from binderpy import Device, ProcessState
from binderpy.ipc import driver_control


@pytest.fixture(scope="module")
def booted():
    """One device for a whole file: its tests leave nothing in it, which `spawn` checks."""
    with Device() as device:
        yield device


@pytest.fixture(scope="session")
def forker():
    with subprocess.Popen(
        [sys.executable, "-m", "support.peer_forker"],
        cwd=TESTS,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        yield process


@pytest.fixture
def spawn(booted, forker):
    """Starts a peer process. Afterwards the driver must hold nothing of the test's."""
    peers, driver = [], booted.pid_of("binder")
    before = {each["pid"] for each in driver_control.state()["processes"]}
    descriptors = open_descriptors(driver)

    def start(name="peer", uid=0):
        print(name, uid, booted.path, file=forker.stdin, flush=True)
        peers.append(Peer(int(forker.stdout.readline())))
        return peers[-1]

    def nothing_is_left():
        state = driver_control.state()
        return (
            {each["pid"] for each in state["processes"]} == before
            and not state["calls"]
            and not any(each["buffer_used"] for each in state["processes"])
            and open_descriptors(driver) <= descriptors + 2  # system_server may add pool threads.
        )

    yield start
    for peer in peers:
        peer.kill()
    ProcessState.detach()
    until(nothing_is_left)
    assert booted.pid_of("binder") == driver


@pytest.fixture
def server(spawn):
    return spawn("server")


@pytest.fixture
def barrier():
    barrier = Barrier()
    yield barrier
    barrier.open()
