"""A receiver that does what the extra `do` says."""

import threading

from binderpy import (
    BroadcastReceiver,
    Bundle,
    Context,
    IllegalStateException,
    Intent,
    IntentFilter,
    Log,
    PendingIntent,
    ReceiverCallNotAllowedException,
    SecurityException,
)


def refusal(kind, call, *args):
    try:
        call(*args)
    except kind as error:
        return str(error)
    return "allowed"


class Receiver(BroadcastReceiver):
    calls = 0

    def on_receive(self, context, intent):
        self.calls += 1
        getattr(self, intent.get_string_extra("do") or "answer")(context)

    def answer(self, context):
        self.set_result(self.calls, threading.current_thread().name, None)

    def forbidden(self, context):
        not_allowed, alarms = ReceiverCallNotAllowedException, context.get_system_service("alarm")
        said = [
            refusal(not_allowed, context.bind_service, Intent(), None, Context.BIND_AUTO_CREATE),
            refusal(not_allowed, context.register_receiver, self, IntentFilter("X")),
            refusal(SecurityException, alarms.set_time, 0),
            refusal(SecurityException, alarms.set_time_zone, "UTC"),
        ]
        self.set_result_data("|".join(said))

    def later(self, context):
        def finish():
            pending.set_result_data("from a thread")
            pending.finish()
            Log.i("Scripted", refusal(IllegalStateException, pending.finish))

        pending = self.go_async()
        threading.Thread(target=finish).start()

    def flood(self, context):
        self.set_result(9, None, Bundle({"bytes": bytes(600_000)}))

    def never(self, context):
        self.go_async()

    def crash(self, context):
        raise ValueError("no good")

    def lend(self, context):
        private = Intent().set_class_name(context, "com.scripted.Receiver$Private")
        self.set_result_extras(
            Bundle({"token": PendingIntent.get_broadcast(context, 0, private, 0)})
        )

    class Private(BroadcastReceiver):
        def on_receive(self, context, intent):
            self.set_result_data(f"private {intent.get_string_extra('text')}")
