import threading

from binderpy import IntentService, Log

gate = threading.Semaphore(0)


class Worker(IntentService):
    def on_handle_intent(self, intent):
        job = intent.get_int_extra("job", 0)
        Log.i("Probe", f"begin {job} on {threading.current_thread().name}")
        gate.acquire()
        Log.i("Probe", f"end {job}")

    def on_destroy(self):
        super().on_destroy()
        Log.i("Probe", "onDestroy")
