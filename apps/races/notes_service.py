"""A correct service. The races are in its clients, in test_races.py."""

import hashlib
import itertools
import threading

from binderpy import Service, aidl

INotes = aidl.load("com.example.races.INotes")


def other_work():
    hashlib.pbkdf2_hmac("sha256", b"", b"", 100_000)


class Notebook:
    def __init__(self):
        self.lock, self.jobs = threading.RLock(), itertools.count(1)
        self.notes, self.listener = [], None


class Notes(INotes.Stub):
    def __init__(self, book):
        self.book = book

    def notes(self):
        return self.book.notes

    def replace(self, notes):
        with self.book.lock:
            self.book.notes = notes
            if self.book.listener:
                self.book.listener.on_changed(notes)

    def append(self, text):
        with self.book.lock:
            self.replace([*self.book.notes, text])

    def note(self, text):
        self.append(text)

    def open_session(self):
        return Notes(self.book)

    def listen(self, listener):
        with self.book.lock:
            self.book.listener = listener

    def submit(self, text, listener):
        def work():
            other_work()
            self.append(text)
            listener.on_done(job)

        job = next(self.book.jobs)
        threading.Thread(target=work).start()
        return job

    def forward(self, text, to):
        other_work()
        to.append(text)


class NotesService(Service):
    class Standby(Service):
        def on_bind(self, intent):
            return Notes(Notebook())

    def on_bind(self, intent):
        return Notes(Notebook())
