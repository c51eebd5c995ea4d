"""A HAL: a plain program that init runs, and that publishes one interface by name."""

import threading
from contextlib import suppress
from pathlib import Path

from binderpy import Binder, RemoteCallbackList, RemoteException, ServiceManager, aidl

IThermal = aidl.load("com.example.thermal.IThermal", include=[Path(__file__).parent / "aidl"])


class Thermal(IThermal.Stub):
    def __init__(self):
        super().__init__()
        self.celsius = 25
        self.subscribers = RemoteCallbackList()
        self.lock = threading.Lock()  # Calls arrive on many binder threads.

    def subscribe(self, callback):
        with self.lock:
            self.subscribers.register(callback)
            callback.on_temperature(self.celsius)

    def unsubscribe(self, callback):
        self.subscribers.unregister(callback)

    def set_celsius(self, celsius):
        with self.lock:
            self.celsius = celsius
            for index in range(self.subscribers.begin_broadcast()):
                with suppress(RemoteException):
                    self.subscribers.get_broadcast_item(index).on_temperature(celsius)
            self.subscribers.finish_broadcast()


if __name__ == "__main__":
    thermal = Thermal()
    ServiceManager.add_service(f"{IThermal.DESCRIPTOR}/default", thermal)  # The declared name.
    ServiceManager.add_service("thermal", thermal)  # A short name, for the command line.
    print("thermal HAL is up")
    Binder.join_thread_pool()
