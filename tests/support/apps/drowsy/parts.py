import os
import signal

from binderpy import Application, Binder, ComponentCallbacks2, Handler, Log, Service


class Cache(ComponentCallbacks2):
    def on_trim_memory(self, level):
        Log.i("Drowsy", f"trim {level}")


class Door(Binder):
    def on_transact(self, code, data, reply, flags):
        Log.i("Drowsy", f"call {code}")
        return True


class Parts:
    class App(Application):
        def on_create(self):
            self.door = Door()
            self.register_component_callbacks(Cache())
            Handler().post_delayed(lambda: Log.i("Drowsy", "timer"), 60_000)

    class Work(Service):
        def on_bind(self, intent):
            return self.get_application().door

        def on_start_command(self, intent, flags, start_id):
            ends = {
                "exit": lambda: os._exit(7),
                "abort": lambda: signal.raise_signal(signal.SIGBUS),
            }
            ends[intent.get_action()]()
