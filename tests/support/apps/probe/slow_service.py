import ctypes
import threading

from binderpy import Log, Service


def bystander(running):
    running.set()
    threading.Event().wait()


class SlowService(Service):
    def on_create(self):
        running = threading.Event()  # `start` may return before the thread is in its target.
        threading.Thread(target=bystander, args=[running]).start()
        running.wait()
        Log.i("Probe", "stuck")
        while True:
            ctypes.PyDLL(None).sleep(1000)  # In C, and holding the interpreter's lock.
