import os
import threading
import time

from binderpy import Handler, IllegalArgumentException, Service, aidl

ISample = aidl.load("com.example.sample.ISample")


class Sample(ISample.Stub):
    def echo(self, text):
        return text

    def refuse(self, text):
        raise IllegalArgumentException(text)

    def die(self):
        os._exit(7)


class SampleService(Service):
    def on_start_command(self, intent, flags, start_id):
        match intent and intent.get_string_extra("do"):
            case "exit":
                os._exit(3)
            case "hang":
                threading.Event().wait()
            case "dawdle":
                Handler().post(self.dawdle)
        return Service.START_NOT_STICKY

    def dawdle(self):
        time.sleep(0.2)  # Queued work that no step shows, and that comes after the command ends.
        self.stop_self()

    def on_bind(self, intent):
        return Sample()
