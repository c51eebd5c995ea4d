"""The client."""

import hashlib
import threading
from pathlib import Path

from binderpy import aidl

AIDL = Path(__file__).parent / "aidl"
IPrinter = aidl.load("com.example.printer.IPrinter", include=AIDL)
IScanListener = aidl.load("com.example.printer.IScanListener", include=AIDL)


def print_glossy(printer, photo):
    printer.set_paper("glossy")
    hashlib.pbkdf2_hmac("sha256", b"", b"", 100_000)  # This stands for preparing the photo.
    return printer.print_photo(photo)


class Scans(IScanListener.Stub):
    """Starts scans, and keeps the names of those that have ended."""

    def __init__(self, printer):
        self.printer = printer
        self.lock = threading.Lock()
        self.names = {}  # The name of each scan, by its number.
        self.ended = []
        self.one_has_ended = threading.Event()

    def start(self, name):
        with self.lock:
            number = self.printer.start_scan(self)
            self.names[number] = name

    def on_scanned(self, number):  # This runs on a binder thread.
        with self.lock:
            self.ended.append(self.names.get(number, "an unknown scan"))
        self.one_has_ended.set()
