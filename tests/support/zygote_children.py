"""Entry points for the zygote to fork in tests."""

import ctypes
import gc
import json
import os
import random
import signal
import subprocess
import sys
import threading

from binderpy import Log, Process
from binderpy.base.records import events


def describe(args):
    descriptors = [
        fd for fd in os.listdir("/proc/self/fd") if os.path.exists(f"/proc/self/fd/{fd}")
    ]
    facts = {
        "args": args,
        "uid": Process.my_uid(),
        "gids": Process.my_gids(),
        "cause": events.cause(),
        "random": random.random(),
        "frozen": gc.get_freeze_count(),
        "collecting": gc.isenabled(),
        "descriptors": [os.readlink(f"/proc/self/fd/{fd}") for fd in descriptors if int(fd) > 2],
        "blocked": list(signal.pthread_sigmask(signal.SIG_BLOCK, ())),
        "handled": [s for s in (signal.SIGCHLD, signal.SIGTERM) if signal.getsignal(s)],
    }
    Log.i("facts", json.dumps(facts))
    signal.pause()


def write(args):
    print("one", "line")
    Log.i("Order", "between")
    print("two\nthree", file=sys.stderr)
    print("unfinished", end="")
    ctypes.CDLL(None).puts(b"from C \xff")


def fail(args):
    raise ValueError("no good")


def leave(args):
    sys.exit(7)


def stick_in_c(args):
    running = threading.Event()  # `start` may return before the thread is in its target.
    threading.Thread(target=_wait_for_good, args=[running], daemon=True).start()
    running.wait()
    mutex, libc = ctypes.create_string_buffer(64), ctypes.PyDLL(None)  # PyDLL keeps the GIL.
    libc.pthread_mutex_lock(mutex)
    libc.puts(b"about to stick"), libc.pthread_mutex_lock(mutex)


def _wait_for_good(running):
    running.set()
    threading.Event().wait()


def spawn(args):
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    helper = subprocess.Popen(["sleep", "600"], start_new_session=args == ["detached"])
    Log.i("helper", str(helper.pid))
    helper.wait()


def flood(args):
    while True:
        os.write(1, b"flood\n" * 1000)


def stick_in_file(args):
    for _ in range(int(args[1])):
        threading.Thread(target=threading.Event().wait, daemon=True).start()
    with open(args[0], "rb") as file:
        exec(compile(file.read(), args[0], "exec"), {})
