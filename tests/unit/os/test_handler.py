import threading
import weakref

import pytest

from binderpy.base.records import events
from binderpy.os.handler import Handler
from binderpy.os.handler_thread import HandlerThread
from binderpy.os.looper import Looper
from binderpy.os.message import Message
from binderpy.os.system_clock import SystemClock
from binderpy.wire.exceptions import IllegalStateException, RuntimeException

HOUR = 3_600_000


@pytest.fixture(autouse=True)
def no_device(tmp_path, monkeypatch):
    monkeypatch.setenv("BINDERPY_DEVICE", str(tmp_path / "absent"))


class Recorder(Handler):
    def __init__(self, *args):
        super().__init__(*args)
        self.seen = []

    def handle_message(self, msg):
        self.seen.append(msg.what)


def on_new_thread(test):
    """A thread keeps its Looper for life, so each test gets a thread of its own."""

    def run():
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1) as pool:
            pool.submit(test).result()

    return run


def drain():
    Looper.my_looper().quit_safely()
    Looper.loop()


@pytest.fixture
def worker():
    thread = HandlerThread("worker")
    thread.start()
    yield thread
    thread.quit()
    thread.join()


@on_new_thread
def test_a_thread_needs_exactly_one_looper():
    with pytest.raises(RuntimeException, match="No Looper"):
        Looper.loop()
    with pytest.raises(RuntimeException, match=r"has not called Looper\.prepare"):
        Handler()
    Looper.prepare()
    with pytest.raises(RuntimeException, match="Only one Looper may be created per thread"):
        Looper.prepare()
    drain()


@on_new_thread
def test_messages_run_by_due_time_then_in_the_order_sent():
    Looper.prepare()
    handler = Recorder()
    for what, when in (1, 3), (2, 2), (3, 3), (4, 2):
        handler.send_empty_message_at_time(what, when)
    handler.send_empty_message(5)
    handler.send_empty_message_delayed(6, -HOUR)
    handler.send_message_at_front_of_queue(handler.obtain_message(7))
    handler.send_message_at_front_of_queue(handler.obtain_message(8))
    drain()
    assert handler.seen == [8, 7, 2, 4, 1, 3, 5, 6]


@on_new_thread
def test_a_runnable_runs_alone_and_a_callback_may_keep_a_message():
    Looper.prepare()
    offered = []
    handler = Recorder(lambda msg: offered.append(msg.what) or msg.what == 1)
    handler.post(lambda: offered.append("posted"))
    handler.send_empty_message(1)
    handler.send_empty_message(2)
    drain()
    assert (offered, handler.seen) == (["posted", 1, 2], [2])


@on_new_thread
def test_an_exception_ends_the_loop():
    Looper.prepare()
    handler = Recorder()
    handler.post(lambda: 1 / 0)
    handler.send_empty_message(1)
    with pytest.raises(ZeroDivisionError):
        Looper.loop()
    assert handler.seen == []


@pytest.mark.parametrize(("how", "expected"), [("quit", []), ("quit_safely", [1])])
def test_quitting_drops_messages_and_refuses_later_ones(how, expected):
    @on_new_thread
    def check():
        Looper.prepare()
        handler = Recorder()
        handler.send_empty_message(1)
        handler.send_empty_message_delayed(2, HOUR)
        getattr(Looper.my_looper(), how)()
        assert not handler.send_empty_message(3)
        Looper.loop()
        assert handler.seen == expected

    check()


@on_new_thread
def test_the_main_looper_may_not_quit():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Looper, "_main", None)
        Looper.prepare_main_looper()
        with pytest.raises(IllegalStateException, match="Main thread not allowed to quit"):
            Looper.get_main_looper().quit()
    Handler().post(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        Looper.loop()


@on_new_thread
def test_a_queued_message_cannot_be_sent_again():
    Looper.prepare()
    first, second = Recorder(), Recorder()
    message = first.obtain_message(1)
    message.send_to_target()
    with pytest.raises(IllegalStateException, match="already in use"):
        second.send_message(message)
    drain()
    assert (first.seen, second.seen) == ([1], [])


@on_new_thread
def test_removal_is_by_handler_and_by_identity():
    Looper.prepare()
    mine, other = Recorder(), Recorder()
    token, equal_token = [], []
    mine.obtain_message(1, token).send_to_target()
    mine.obtain_message(1, equal_token).send_to_target()
    other.obtain_message(1, token).send_to_target()
    mine.post_delayed(other.seen.clear, token, 0)
    mine.remove_messages(1, token)
    mine.remove_callbacks(other.seen.clear)
    assert mine.has_messages(1, equal_token)
    assert not mine.has_messages(1, token)
    drain()
    assert (mine.seen, other.seen) == ([1], [1])


@on_new_thread
def test_idle_handlers_run_when_nothing_is_due_and_stay_if_they_say_so():
    Looper.prepare()
    handler = Recorder()

    def stays():
        handler.seen.append("stays")
        return handler.send_empty_message(2) if 2 not in handler.seen else Looper.my_looper().quit()

    Looper.my_queue().add_idle_handler(lambda: handler.seen.append("once"))
    Looper.my_queue().add_idle_handler(stays)
    handler.send_empty_message(1)
    handler.send_empty_message_delayed(9, HOUR)
    Looper.loop()
    assert handler.seen == [1, "once", "stays", 2, "stays"]


def test_a_delayed_post_runs_on_the_worker_never_early_and_knows_its_cause(worker):
    done, seen = threading.Event(), []
    handler = Handler(worker.get_looper())
    handler.send_empty_message_delayed(1, HOUR)
    due = SystemClock.uptime_millis() + 20

    def run():
        seen.extend(
            [threading.current_thread(), events.cause(), SystemClock.uptime_millis() >= due]
        )
        done.set()

    with events.caused_by(42):
        handler.post_delayed(run, 20)
    assert done.wait(30)
    assert seen == [worker, 42, True]


def test_an_idle_looper_lets_go_of_its_last_message(worker):
    freed = threading.Event()
    payload = threading.Event()
    weakref.finalize(payload, freed.set)
    Handler(worker.get_looper()).obtain_message(1, payload).send_to_target()
    del payload
    assert freed.wait(30)


def test_a_handler_thread_has_no_looper_before_it_starts():
    thread = HandlerThread("unstarted")
    assert (thread.get_looper(), thread.quit(), thread.get_thread_id()) == (None, False, -1)


def test_obtain_follows_the_java_overloads():
    def fields(message):
        return message.what, message.arg1, message.arg2, message.obj

    assert fields(Message.obtain(None, 1, 7)) == (1, 0, 0, 7)
    assert fields(Message.obtain(None, 1, 2, 3)) == (1, 2, 3, None)
    assert fields(Message.obtain(Message.obtain(None, 1, 2, 3, "x"))) == (1, 2, 3, "x")
    assert fields(Message.obtain(what=4, arg2=5)) == (4, 0, 5, None)
    assert Message.obtain(None, print).get_callback() is print
