"""A service with every kind of traffic. Run as a script, it serves in a process of its own."""

import os
import sys
import threading
import weakref
from pathlib import Path
from queue import SimpleQueue

from binderpy import (
    Binder,
    IllegalArgumentException,
    ParcelFileDescriptor,
    ServiceManager,
    ServiceSpecificException,
    aidl,
    rpc,
)

AIDL = Path(__file__).parent / "interfaces" / "echo"
IEcho = aidl.load("echo.IEcho", include=[AIDL])
IListener = aidl.load("echo.IListener", include=[AIDL])
Holder = aidl.load("echo.Holder", include=[AIDL])
PATIENCE = 20


def pipe_holding(content):
    read_end, write_end = os.pipe()
    os.write(write_end, content)
    os.close(write_end)
    return ParcelFileDescriptor.adopt_fd(read_end)


class Listener(IListener.Stub):
    def __init__(self, answer=str.upper):
        self.answer, self.heard = answer, SimpleQueue()

    def ask(self, text):
        return self.answer(text)

    def tell(self, number):
        self.heard.put(number)


class EchoService(IEcho.Stub):
    def __init__(self):
        self.posted, self.deaths, self.watched = SimpleQueue(), SimpleQueue(), []
        self.entered, self.go_on = threading.Semaphore(0), threading.Semaphore(0)

    def echo(self, text):
        return text

    def ask_back(self, listener, text):
        return listener.ask(text)

    def ask_from_thread(self, listener, number):
        answers = SimpleQueue()

        def work():
            try:
                listener.tell(number)
                answers.put(listener.ask("thread"))
            except Exception as error:
                answers.put(str(error))

        threading.Thread(target=work).start()
        return answers.get(timeout=PATIENCE)

    def post(self, number):
        self.posted.put(number)

    def take_posted(self, count):
        return [self.posted.get(timeout=PATIENCE) for _ in range(count)]

    def fail(self, code):
        if code == 0:
            raise KeyError("cannot cross")
        raise ServiceSpecificException(code, "oops") if code > 0 else IllegalArgumentException("no")

    def make_child(self):
        child = Listener(lambda text: f"child:{text}")
        weakref.finalize(child, self.deaths.put, "child freed")
        return child

    def watch(self, binder):
        self.watched.append(binder)
        binder.link_to_death(lambda: self.deaths.put("binder died"))

    def next_death(self):
        return self.deaths.get(timeout=PATIENCE)

    def echo_binder(self, binder):
        return binder

    def echo_holder(self, holder, sizes, other):
        sizes[:] = range(len(sizes))
        other.label = holder.listeners[0].ask(other.label)
        return holder

    def echo_pipe(self, pipe):
        with pipe:
            return pipe_holding(os.read(pipe.fileno(), 100))

    def echo_list(self, items):
        return items

    def blob(self, size):
        return bytes(size)

    def block(self):
        self.entered.release()
        assert self.go_on.acquire(timeout=PATIENCE)

    def caller(self):
        return [Binder.get_calling_pid(), Binder.get_calling_uid()]

    def dump(self, fd, writer, args):
        writer.write(f"echo {args}")


if __name__ == "__main__":
    if sys.argv[1] == "device":
        ServiceManager.add_service("echo", EchoService())
    else:
        rpc.RpcServer(sys.argv[1], EchoService()).start()
    print("ready", flush=True)
    sys.stdin.read()
