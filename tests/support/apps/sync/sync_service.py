import os
import signal
import time
from pathlib import Path

from binderpy import Binder, BroadcastReceiver, Log, Service, aidl

ISync = aidl.load("com.example.sync.ISync")


class Sync(ISync.Stub):
    def __init__(self, file):
        self.file = file
        file.touch()

    def upload(self, name):
        if name == "raise":
            raise KeyError("no such \x1b[31mname")
        if name == "abort":
            os.kill(os.getpid(), signal.SIGSEGV)
        with self.file.open("a") as file:
            print(name, file=file)
        return Binder.get_calling_uid()

    def upload_later(self, name):
        self.upload(name)

    def uploaded(self):
        return self.file.read_text().split()


class SyncService(Service):
    class Receiver(BroadcastReceiver):
        def on_receive(self, context, intent):
            Log.i("Sync", f"received {intent.get_action()}")

    def on_start_command(self, intent, flags, start_id):
        if intent.get_action() == "crash":
            raise SlowToReport
        if intent.get_action() == "hang":
            signal.pause()
        Log.i("Sync", f"started {intent.get_action()}")
        return Service.START_REDELIVER_INTENT

    def on_bind(self, intent):
        return Sync(Path(self.get_files_dir(), "uploads"))


class SlowToReport(Exception):
    def __str__(self):
        time.sleep(0.05)  # A crash that is on its way must keep the device busy.
        return "told to crash"
