"""Run `pytest apps/races`. Each racy client is meant to fail: exploration finds its bug.

Without the marker they pass, because `other_work` gives the usual order a head start.
"""

import hashlib
import threading
from contextlib import nullcontext

import pytest

from binderpy import Context, DeadObjectException, Intent, ServiceConnection, aidl

INotes = aidl.load("com.example.races.INotes")
INotesListener = aidl.load("com.example.races.INotesListener")
PACKAGE = "com.example.races"

pytestmark = [
    pytest.mark.device_apps("."),
    pytest.mark.explore,
    pytest.mark.parametrize("mended", [False, True], ids=["racy", "mended"]),
]


@pytest.fixture
def notes(device):
    return device.bind(f"{PACKAGE}/.NotesService", INotes)


@pytest.fixture
def standby(device):
    return device.bind(f"{PACKAGE}/.NotesService$Standby", INotes)


def other_work():
    hashlib.pbkdf2_hmac("sha256", b"", b"", 100_000)


class Listener(INotesListener.Stub):
    def __init__(self):
        self.lock, self.changed, self.done = threading.Lock(), threading.Event(), threading.Event()
        self.shown, self.open_jobs = [], set()

    def on_changed(self, notes):
        with self.lock:
            self.shown = notes
        self.changed.set()

    def on_done(self, job):
        with self.lock:
            self.open_jobs.discard(job)
        self.done.set()


def test_a_read_after_a_oneway_write(notes, mended):
    (notes.append if mended else notes.note)("milk")
    other_work()
    assert notes.notes() == ["milk"]


def test_oneway_calls_to_two_binders(device, notes, mended):
    session = notes.open_session()
    notes.note("first")
    other_work()
    (notes if mended else session).note("second")
    device.clock.advance(0)
    assert notes.notes() == ["first", "second"]


def test_a_callback_that_overtakes_the_reply(notes, mended):
    listener = Listener()
    with listener.lock if mended else nullcontext():
        listener.open_jobs.add(notes.submit("milk", listener))
    listener.done.wait()
    assert not listener.open_jobs


def test_a_reply_that_overtakes_the_callback(notes, mended):
    notes.listen(listener := Listener())
    notes.append("milk")
    other_work()
    if mended:
        listener.changed.wait()
    assert listener.shown == ["milk"]


def test_a_callback_after_unregistering(device, notes, mended):
    class Screen(Listener):
        is_closed = False

        def on_changed(self, notes):
            with self.lock:
                if not (mended and self.is_closed):
                    self.shown = notes

    notes.listen(screen := Screen())
    notes.append("milk")
    other_work()
    notes.listen(None)
    with screen.lock:
        screen.is_closed, screen.shown = True, []
    device.clock.advance(0)
    assert screen.shown == []


def test_a_first_read_that_undoes_an_update(device, notes, standby, mended):
    notes.listen(listener := Listener())
    standby.forward("milk", notes)
    with listener.lock if mended else nullcontext():
        listener.shown = notes.notes()
    device.clock.advance(0)
    assert listener.shown == ["milk"]


def test_a_lost_update_between_two_clients(device, notes, standby, mended):
    standby.forward("milk", notes)
    if mended:
        notes.append("eggs")
    else:
        notes.replace([*notes.notes(), "eggs"])
    device.clock.advance(0)
    assert sorted(notes.notes()) == ["eggs", "milk"]


def test_a_death_notice_after_the_reconnect(device, notes, standby, mended):
    lock, current = threading.Lock(), [notes]

    def forget():
        with lock:
            if not mended or current[0] is notes:
                current[0] = None

    notes.as_binder().link_to_death(forget)
    device.kill(PACKAGE)
    other_work()
    try:
        notes.append("milk")
    except DeadObjectException:
        with lock:
            current[0] = standby
    device.clock.advance(0)
    assert current == [standby]


def test_a_call_before_the_connection(device, notes, mended):
    class Connection(ServiceConnection):
        service, connected = None, threading.Event()

        def on_service_connected(self, name, service):
            self.service = INotes.Stub.as_interface(service)
            self.connected.set()

    intent = Intent().set_class_name(PACKAGE, f"{PACKAGE}.NotesService")
    device.context.bind_service(intent, connection := Connection(), Context.BIND_AUTO_CREATE)
    other_work()
    if mended:
        connection.connected.wait()
    assert connection.service.notes() == []


def test_two_copies_that_are_both_late(notes, standby, mended):
    notes.note("milk")
    (standby.append if mended else standby.note)("milk")
    other_work()
    assert "milk" in notes.notes() + standby.notes()
