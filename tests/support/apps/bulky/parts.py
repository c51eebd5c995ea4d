"""Each component logs how many bytes it was sent."""

from binderpy import Activity, BroadcastReceiver, ComponentName, Intent, Log, Service


def log_size(intent):
    Log.i("Bulky", f"got {len(intent.get_byte_array_extra('load') or b'')} bytes")


class Parts:
    class Screen(Activity):
        def on_create(self, state):
            super().on_create(state)
            log_size(self.get_intent())
            if size := self.get_intent().get_int_extra("result", 0):
                answer = Intent().set_component(
                    ComponentName("com.bulky", "com.bulky.Parts$Answer")
                )
                self.start_activity_for_result(answer.put_extra("result", size), 1)

        def on_activity_result(self, request_code, result_code, data):
            log_size(data)

        def on_save_instance_state(self, out_state):
            out_state.put_byte_array("load", bytes(self.get_intent().get_int_extra("state", 0)))

    class Answer(Activity):
        def on_click(self, name):
            size = self.get_intent().get_int_extra("result", 0)
            self.set_result(Activity.RESULT_OK, Intent().put_extra("load", bytes(size)))
            self.finish()

    class Work(Service):
        def on_start_command(self, intent, flags, start_id):
            log_size(intent)
            return Service.START_NOT_STICKY

    class Listener(BroadcastReceiver):
        def on_receive(self, context, intent):
            log_size(intent)
