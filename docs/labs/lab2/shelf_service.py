"""The service. It has the real methods, and its stub is yours. Do not change this file."""

import threading
from collections import Counter

from shelf_by_hand import ShelfStub

from binderpy import Binder, IllegalArgumentException, ServiceManager


class Shelf(ShelfStub):
    def __init__(self):
        super().__init__()
        self.books = Counter()
        self.lock = threading.Lock()  # Calls arrive on several threads.

    def count(self):
        with self.lock:
            return self.books.total()

    def add(self, title, copies):
        if copies < 1:
            raise IllegalArgumentException(f"cannot add {copies} copies")
        with self.lock:
            self.books[title] += copies
            return f"{title} x{self.books[title]}"

    def remove(self, title):
        with self.lock:
            self.books.pop(title, None)


if __name__ == "__main__":
    ServiceManager.add_service("shelf", Shelf())
    Binder.join_thread_pool()
