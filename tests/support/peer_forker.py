"""Forks a peer process for each line of its input, and ends them all when the input ends."""

import os
import signal
import sys
import traceback

from binderpy import ServiceManager
from support.remote import Function, run_packed


def be_a_peer(name, uid, device):
    os.environ.update(BINDERPY_DEVICE=device, BINDERPY_PROCESS_NAME=name, BINDERPY_UID=uid)
    ServiceManager.add_service(f"peer{os.getpid()}", Function(run_packed))
    print(os.getpid(), flush=True)
    signal.pause()


def main():
    children = []  # None is reaped before the end, so that no pid is reused.
    for line in sys.stdin:
        if pid := os.fork():
            children.append(pid)
            continue
        try:
            be_a_peer(*line.rstrip("\n").split(maxsplit=2))
        except BaseException:
            traceback.print_exc()
            print("failed", flush=True)
        finally:
            os._exit(1)
    for pid in children:
        os.kill(pid, signal.SIGKILL)
        os.waitpid(pid, 0)


if __name__ == "__main__":
    main()
