import os
import queue
import subprocess
import sys

import pytest

from binderpy import (
    Handler,
    HandlerThread,
    Message,
    Messenger,
    RemoteException,
    RuntimeException,
    ServiceManager,
)

DOUBLER = """
from binderpy import *

def double(msg):
    answer = Message.obtain(None, msg.what, 2 * msg.arg1, msg.sending_uid)
    answer.set_data(msg.get_data())
    msg.reply_to.send(answer)

Looper.prepare()
ServiceManager.add_service("doubler", Messenger(Handler(double)).get_binder())
Looper.loop()
"""


@pytest.fixture
def inbox(device):
    thread, messages = HandlerThread("inbox"), queue.Queue()
    thread.start()
    yield Handler(thread.get_looper(), lambda msg: messages.put(Message.obtain(msg))), messages
    thread.quit()
    thread.join()


def test_a_message_crosses_processes_and_is_answered(device, inbox):
    handler, messages = inbox
    assert Messenger(handler) == Messenger(handler) != Messenger(Handler(handler.get_looper()))
    env = {**os.environ, "BINDERPY_DEVICE": str(device.path)}
    with subprocess.Popen([sys.executable, "-c", DOUBLER], env=env) as peer:
        try:
            doubler = Messenger(ServiceManager.wait_for_service("doubler", timeout=30))
            message = Message.obtain(None, 7, 21, 0)
            message.get_data().put_string("key", "value")
            message.reply_to = Messenger(handler)
            doubler.send(message)
            answer = messages.get(timeout=30)
            assert (answer.what, answer.arg1, answer.arg2, answer.sending_uid) == (7, 42, 0, 0)
            assert answer.get_data().get_string("key") == "value"

            with pytest.raises(RuntimeException, match="non-Parcelable"):
                doubler.send(Message.obtain(None, 1, object()))
            with pytest.raises(RuntimeException, match="callbacks"):
                doubler.send(Message.obtain(None, print))
            doubler.get_binder().link_to_death(lambda: messages.put("died"))
        finally:
            peer.kill()
    assert messages.get(timeout=30) == "died"
    with pytest.raises(RemoteException):
        doubler.send(Message())
