"""An app with one component of each kind. Its service runs whatever code a test sends it."""

from dataclasses import dataclass

import binderpy
from binderpy import (
    Activity,
    Binder,
    BroadcastReceiver,
    ContentProvider,
    IntentService,
    JobService,
    Log,
    Service,
    parcelable,
)

screens = []


@parcelable("com.facts.Note")
@dataclass
class Note:
    text: str


def log_note(where, intent):
    if note := intent.get_parcelable_extra("note"):
        Log.i("Facts", f"{where} {note.text}")


class Runs(Binder):
    def __init__(self, service):
        super().__init__()
        self.names = {**globals(), "context": service}

    def on_transact(self, code, data, reply, flags):
        *setup, last = (source := data.read_string()).splitlines()
        self.names |= {name: getattr(binderpy, name) for name in binderpy.__all__ if name in source}
        try:
            exec("\n".join(setup), self.names)
            reply.write_string(repr(eval(last, self.names)))
        except Exception as error:
            reply.write_string(repr(f"{type(error).__name__}: {error}"))
        return True


class Runner(Service):
    def on_bind(self, intent):
        return Runs(self)

    def on_start_command(self, intent, flags, start_id):
        log_note("onStartCommand", intent)
        return Service.START_NOT_STICKY


class Worker(IntentService):
    def on_start_command(self, intent, flags, start_id):
        self.set_intent_redelivery(True)
        mode = super().on_start_command(intent, flags, start_id)
        Log.i("Mode", mode)
        return mode

    def on_handle_intent(self, intent):
        Log.i("Worker", intent.get_action())

    def on_bind(self, intent):
        return Binder()

    def on_destroy(self):
        Log.i("Worker", "destroyed")
        super().on_destroy()


class Listener(BroadcastReceiver):
    def on_receive(self, context, intent):
        log_note("onReceive", intent)
        if self.is_ordered_broadcast():
            extras = self.get_result_extras(True)
            extras.remove("dropped")
            extras.put_int("added", 1)
            self.set_result(self.get_result_code() + 1, f"{self.get_result_data()}!", extras)


class Job(JobService):
    def on_start_job(self, params):
        who = params.get_job_id(), params.get_job_namespace(), params.get_transient_extras()["k"]
        why = params.get_triggered_content_authorities(), params.is_expedited_job()
        Log.i("Job", " ".join(map(str, who + why)))
        return False

    def on_stop_job(self, params):
        return False


class Store(ContentProvider):
    def attach_info(self, context, info):
        super().attach_info(context, info)
        self.authority = info.authority

    def on_create(self):
        return True


class Second(Activity):
    def on_create(self, state):
        super().on_create(state)
        log_note("onCreate", self.get_intent())
        screens.append(self)


class Screen(Second):
    def on_new_intent(self, intent):
        log_note("onNewIntent", intent)
        self.set_intent(intent)

    def on_activity_result(self, request_code, result_code, data):
        log_note(f"onActivityResult {result_code}", data)

    def on_restart(self):
        super().on_restart()
        Log.i("Screen", "onRestart")

    def on_post_create(self, state):
        super().on_post_create(state)
        Log.i("Screen", "onPostCreate")

    def on_restore_instance_state(self, state):
        Log.i("Screen", "onRestoreInstanceState")

    def on_post_resume(self):
        super().on_post_resume()
        Log.i("Screen", "onPostResume")

    def on_pause(self):
        super().on_pause()
        Log.i("Screen", "onPause")

    def on_stop(self):
        super().on_stop()
        Log.i("Screen", "onStop")

    def on_back_pressed(self):
        Log.i("Screen", f"back {self.move_task_to_back(False)}")
