"""The service. Do not change this file."""

import hashlib
import itertools
import threading

from binderpy import Service, aidl

IPrinter = aidl.load("com.example.printer.IPrinter")


class Printer(IPrinter.Stub):
    def __init__(self):
        self.paper = "plain"
        self.numbers = itertools.count(1)

    def set_paper(self, paper):
        self.paper = paper

    def print_photo(self, photo):
        return f"{photo} on {self.paper} paper"

    def start_scan(self, listener):
        number = next(self.numbers)
        threading.Thread(target=self.scan, args=(number, listener)).start()
        return number

    def scan(self, number, listener):
        hashlib.pbkdf2_hmac("sha256", b"", b"", 100_000)  # This stands for the scanner's work.
        listener.on_scanned(number)


class PrinterService(Service):
    def on_bind(self, intent):
        return Printer()
