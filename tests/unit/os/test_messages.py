"""Messages and their queue, with the facts that Android's CTS asserts."""

import io
import os
import queue
import threading
from types import SimpleNamespace

import pytest
from support.parcels import written

from binderpy import (
    Binder,
    Bundle,
    Handler,
    HandlerThread,
    IllegalArgumentException,
    IllegalStateException,
    Looper,
    Message,
    MessageQueue,
    Messenger,
    NullPointerException,
    Parcel,
    ParcelFileDescriptor,
    RemoteCallbackList,
    ResultReceiver,
    RuntimeException,
    SystemClock,
)

HOUR = 3_600_000
Listener = MessageQueue.OnFileDescriptorEventListener


class Worker(Handler):
    """Keeps a copy of each message that it handles."""

    def __init__(self, looper):
        super().__init__(looper)
        self.handled = queue.SimpleQueue()
        self.queue = looper.get_queue()

    def handle_message(self, msg):
        self.handled.put(Message.obtain(msg))

    def codes(self, count):
        return [self.handled.get(timeout=10).what for _ in range(count)]

    def run(self, action=lambda: None):
        """Run `action` on the Looper's thread, after what is due, and return its result."""
        result = queue.SimpleQueue()
        Handler.create_async(self.get_looper()).post(lambda: result.put(action()))
        return result.get(timeout=10)


@pytest.fixture
def worker(tmp_path, monkeypatch):
    monkeypatch.setenv("BINDERPY_DEVICE", str(tmp_path / "absent"))
    thread = HandlerThread("worker")
    thread.start()
    yield Worker(thread.get_looper())
    thread.quit()
    thread.join()


def fields(m):
    return (
        m.what,
        m.arg1,
        m.arg2,
        m.obj,
        m.reply_to,
        m.get_target(),
        m.get_callback(),
        m.peek_data(),
    )


EMPTY = (0, 0, 0, None, None, None, None, None)


def test_each_way_to_obtain_a_message(worker):
    assert fields(Message()) == fields(Message.obtain()) == EMPTY
    for given, expected in [
        ((), (0, 0, 0, None)),
        ((1,), (1, 0, 0, None)),
        ((1, "o"), (1, 0, 0, "o")),
        ((1, 2, 3), (1, 2, 3, None)),
        ((1, 2, 3, "o"), (1, 2, 3, "o")),
    ]:
        first = worker.obtain_message(*given)
        for message in first, Message.obtain(worker, *given), Message.obtain(first):
            assert fields(message) == (*expected, None, worker, None, None)
    assert Message.obtain(worker, print).get_callback() is print


def test_a_messages_properties_are_copied_and_parcelled(worker):
    message, copy, data = Message.obtain(None, 1, 2, 3), Message(), Bundle({"a": 1})
    assert (message.get_when(), message.describe_contents(), message.sending_uid) == (0, 0, -1)
    assert (message.is_asynchronous(), repr(message)) == (False, "{ what=1 arg1=2 arg2=3 }")
    assert message.get_data() is message.peek_data()
    message.set_data(data)
    message.set_target(worker)
    message.set_asynchronous(True)
    message.reply_to = Messenger(worker)
    copy.copy_from(message)
    received = written("typed_object", message).read_typed_object(Message)
    assert fields(copy) == fields(received) == (1, 2, 3, None, Messenger(worker), None, None, data)
    assert (copy.is_asynchronous(), Message.obtain(message).is_asynchronous()) == (True, False)
    assert (message.get_data(), message.get_target()) == (data, worker)
    message.obj = object()
    with pytest.raises(RuntimeException, match="non-Parcelable"):
        message.write_to_parcel(Parcel(), 0)


@pytest.mark.parametrize("how", ["recycled", "handled", "removed"])
def test_a_finished_message_is_cleared_and_cannot_be_used_again(worker, how):
    message = worker.obtain_message(1, 2, 3, "o")
    if how == "recycled":
        message.recycle()
    elif how == "handled":
        message.send_to_target()
        assert worker.codes(1) == [1]
        worker.run()
    else:
        worker.send_message_delayed(message, HOUR)
        worker.remove_messages(1)
    assert fields(message) == EMPTY
    for use in Message.recycle, worker.send_message:
        with pytest.raises(IllegalStateException, match="in use"):
            use(message)
    with pytest.raises(NullPointerException):
        message.send_to_target()


def test_a_message_is_in_use_while_it_is_handled(worker):
    refused = []

    def callback(message):
        for use in Message.recycle, worker.send_message:
            with pytest.raises(IllegalStateException):
                use(message)
            refused.append(use)

    Handler(worker.get_looper(), callback).send_empty_message(1)
    worker.run()
    assert len(refused) == 2


def test_each_way_to_send_keeps_the_order_of_due_times(worker):
    def note(what):
        return lambda: worker.dispatch_message(worker.obtain_message(what))

    def send_all():
        now = SystemClock.uptime_millis()
        return [
            worker.send_empty_message_delayed(99, HOUR),
            worker.send_message_at_time(worker.obtain_message(4), now - 1),
            worker.send_empty_message_at_time(5, now - 1),
            worker.post_at_time(note(2), now - 2),
            worker.post_at_time(SimpleNamespace(run=note(3)), "token", now - 2),
            worker.send_message(worker.obtain_message(6)),
            worker.send_empty_message(7),
            worker.post(note(8)),
            worker.post_delayed(note(9), 2),
            worker.send_message_delayed(worker.obtain_message(10), 2),
            worker.send_empty_message_delayed(11, 2),
            worker.send_message_at_front_of_queue(worker.obtain_message(1)),
            worker.post_at_front_of_queue(note(0)),
            *(worker.send_empty_message_delayed(what, 2) for what in range(12, 1024)),
        ]

    assert all(worker.run(send_all))
    assert worker.codes(1024) == list(range(1024))
    assert worker.has_messages(99)


def test_removal_needs_the_right_code_callback_and_token(worker):
    token, other = object(), object()
    for _ in range(50):
        worker.send_message_delayed(worker.obtain_message(1, token), HOUR)
        worker.post_delayed(print, token, HOUR)
    worker.remove_messages(2)
    worker.remove_messages(1, other)
    worker.remove_callbacks(input, token)
    worker.remove_callbacks(print, other)
    worker.remove_callbacks_and_messages(other)
    assert worker.has_messages(1, token)
    assert worker.has_callbacks(print)
    assert not worker.has_messages(1, other)
    worker.remove_messages(1, token)
    worker.remove_callbacks(print, token)
    assert (worker.has_messages(1), worker.has_callbacks(print)) == (False, False)
    for removed in token, None:
        worker.send_message_delayed(worker.obtain_message(1, token), HOUR)
        worker.post_delayed(print, token, HOUR)
        worker.remove_callbacks_and_messages(removed)
        assert (worker.has_messages(1), worker.has_callbacks(print)) == (False, False)


def test_a_queue_is_idle_while_nothing_is_due_and_then_runs_its_idle_handlers(worker):
    idle = queue.SimpleQueue()

    def removed():
        idle.put("removed")

    def probe():
        worker.queue.add_idle_handler(removed)
        worker.queue.add_idle_handler(SimpleNamespace(queue_idle=lambda: idle.put("kept")))
        worker.queue.remove_idle_handler(removed)
        worker.post(print)
        worker.post_delayed(print, HOUR)
        busy = worker.queue.is_idle()
        worker.remove_callbacks(print)
        return busy, worker.queue.is_idle()

    assert worker.run(probe) == (False, True)
    assert idle.get(timeout=10) == "kept"


def test_a_looper_belongs_to_its_thread(worker):
    looper = worker.get_looper()

    def facts():
        return (
            Looper.my_looper(),
            Looper.my_queue(),
            looper.is_current_thread(),
            Handler().get_looper(),
        )

    assert worker.run(facts) == (looper, looper.get_queue(), True, looper)
    assert (looper.is_current_thread(), looper.get_thread().name) == (False, "worker")


def test_a_process_has_one_main_looper(worker, monkeypatch):
    def prepare():
        Looper.prepare_main_looper()
        Looper.my_queue().dispose()

    monkeypatch.setattr(Looper, "_main", None)
    thread = threading.Thread(target=prepare)
    thread.start()
    thread.join()
    assert Looper.get_main_looper().get_thread() is thread
    with pytest.raises(IllegalStateException):
        Looper.prepare_main_looper()


def test_quitting_twice_while_another_thread_posts_loses_nothing_that_was_due(worker):
    for _ in range(20):
        thread, ran = HandlerThread("brief"), threading.Event()
        thread.start()
        handler = Handler(thread.get_looper())
        handler.post(ran.set)
        for _ in range(5):
            worker.post(lambda handler=handler: handler.post_delayed(print, HOUR))
        thread.quit_safely()
        thread.quit_safely()
        thread.join()
        assert (ran.is_set(), handler.post(print)) == (True, False)


def test_dumps_and_message_logging(worker):
    lines, text, looper = [], io.StringIO(), worker.get_looper()
    worker.send_empty_message_delayed(26, HOUR)
    worker.dump(SimpleNamespace(println=lines.append), "> ")
    looper.dump(text, "")
    assert lines[0].startswith(f"> {worker} @ ")
    assert lines[1] == ">   Looper (worker)"
    assert "Message 0: when=+" in lines[2]
    assert "what=26" in lines[2]
    assert "\n  (Total messages: 1, polling=" in text.getvalue()
    names = [worker.get_message_name(worker.obtain_message(each)) for each in (26, print)]
    assert names == ["0x1a", "print"]
    lines.clear()
    looper.set_message_logging(lines.append)
    worker.send_empty_message(3)
    worker.run()
    assert lines[:2] == [
        f">>>>> Dispatching to {worker} null: 3",
        f"<<<<< Finished to {worker} null",
    ]


def test_only_asynchronous_messages_pass_a_barrier(worker):
    def send_past(what, delay):
        message = worker.obtain_message(what)
        message.set_asynchronous(True)
        worker.send_message_at_time(message, start + delay)

    worker.send_empty_message(0)
    first = worker.queue.post_sync_barrier()
    worker.send_empty_message(3)
    second = worker.queue.post_sync_barrier()
    worker.send_empty_message(4)
    start = SystemClock.uptime_millis()
    worker.run(lambda: (send_past(2, 4), send_past(1, 2)))
    assert worker.codes(3) == [0, 1, 2]
    worker.queue.remove_sync_barrier(first)
    assert worker.codes(1) == [3]
    assert worker.run(lambda: worker.has_messages(4))
    worker.queue.remove_sync_barrier(second)
    assert worker.codes(1) == [4]
    for token in -1, second:
        with pytest.raises(IllegalStateException):
            worker.queue.remove_sync_barrier(token)


def test_a_listener_needs_a_descriptor_and_may_be_removed_twice(worker):
    for fd, listener in (None, print), (1, None):
        with pytest.raises(IllegalArgumentException):
            worker.queue.add_on_file_descriptor_event_listener(fd, 0, listener)
    with pytest.raises(IllegalArgumentException):
        worker.queue.remove_on_file_descriptor_event_listener(None)
    reader, writer = ParcelFileDescriptor.create_pipe()
    heard = []
    with reader, writer:
        worker.queue.add_on_file_descriptor_event_listener(reader, 1, lambda *_: heard.append(1))
        for _ in range(2):
            worker.queue.remove_on_file_descriptor_event_listener(reader)
        os.write(writer.fileno(), b"a")
        assert worker.run(lambda: heard) == []


def test_a_listener_gets_the_events_that_it_last_asked_for_and_errors(worker):
    reader, writer = ParcelFileDescriptor.create_pipe()
    heard = queue.SimpleQueue()

    class Writes(Listener):
        def on_file_descriptor_events(self, fd, events):
            heard.put((fd, events))
            if events & self.EVENT_ERROR:
                return 0
            os.write(fd.fileno(), b"a")
            return self.EVENT_ERROR

    def reads(fd, events):
        heard.put((fd, events))
        fd.close()
        return 0

    with writer:
        worker.queue.add_on_file_descriptor_event_listener(reader, Listener.EVENT_INPUT, reads)
        worker.queue.add_on_file_descriptor_event_listener(writer, Listener.EVENT_OUTPUT, Writes())
        assert [heard.get(timeout=10) for _ in range(3)] == [
            (writer, Listener.EVENT_OUTPUT),
            (reader, Listener.EVENT_INPUT),
            (writer, Listener.EVENT_ERROR),
        ]


@pytest.mark.parametrize("added_inside", [False, True])
def test_a_descriptors_number_may_be_used_again_while_a_copy_of_it_lives(worker, added_inside):
    (old, old_writer), (new, new_writer) = (ParcelFileDescriptor.create_pipe() for _ in range(2))
    heard, number = queue.SimpleQueue(), old.fileno()

    def add(listener):
        worker.queue.add_on_file_descriptor_event_listener(number, Listener.EVENT_INPUT, listener)

    def second(fd, events):
        heard.put("second")
        return 0

    def first(fd, events):
        os.dup2(new.fileno(), number)
        if added_inside:
            add(second)
        heard.put("first")
        return 0

    with old, old.dup(), new:
        add(first)
        old_writer.close()
        assert heard.get(timeout=10) == "first"
        worker.run(lambda: added_inside or add(second))
        assert worker.run(heard.empty)
        new_writer.close()
        assert heard.get(timeout=10) == "second"
        assert worker.run(heard.empty)


def test_messengers_are_equal_if_their_binders_are(worker):
    messenger, binder = Messenger(worker), Binder()
    assert messenger == Messenger(worker) != Messenger(binder)
    assert (hash(messenger), messenger.describe_contents()) == (hash(messenger.get_binder()), 0)
    assert Messenger(binder).get_binder() is binder
    assert written("typed_object", messenger).read_typed_object(Messenger) == messenger
    for each in messenger, None:
        parcel = Parcel()
        Messenger.write_messenger_or_null_to_parcel(each, parcel)
        parcel.set_data_position(0)
        assert Messenger.read_messenger_or_null_from_parcel(parcel) == each
    messenger.send(Message.obtain(None, 5, 6, 7))
    assert fields(worker.handled.get(timeout=10))[:3] == (5, 6, 7)


def test_a_result_reaches_the_handlers_thread_directly_or_through_a_copy(worker):
    results, data = [], Bundle()

    class Receiver(ResultReceiver):
        def on_receive_result(self, result_code, result_data):
            results.append((result_code, result_data is data, threading.current_thread().name))

    receiver = Receiver(worker)
    receiver.send(1, data)
    written("typed_object", receiver).read_typed_object(ResultReceiver).send(2, None)
    assert worker.run(lambda: results) == [(1, True, "worker"), (2, False, "worker")]
    assert receiver.describe_contents() == 0


def test_a_callback_list_refuses_null_and_keeps_cookies():
    callbacks, binder = RemoteCallbackList(), Binder()
    for use in callbacks.register, callbacks.unregister:
        with pytest.raises(NullPointerException):
            use(None)
    callbacks.register(binder, "cookie")
    assert callbacks.get_registered_callback_item(0) is binder
    assert callbacks.get_registered_callback_cookie(0) == "cookie"
