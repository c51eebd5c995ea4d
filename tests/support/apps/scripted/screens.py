from binderpy import Activity, BroadcastReceiver, Intent, IntentFilter, Log, Service


def named(name):
    return Intent().set_class_name("com.scripted", f"com.scripted.Screens${name}")


class Screens:
    class A(Activity):
        taps = 0

        def on_create(self, saved_instance_state):
            super().on_create(saved_instance_state)
            if saved_instance_state is not None:
                self.taps = saved_instance_state.get_int("taps")

        def on_save_instance_state(self, out_state):
            out_state.put_int("taps", self.taps)

        def on_activity_result(self, request_code, result_code, data):
            text = data and data.get_string_extra("text")
            Log.i("Scripted", f"result {request_code} {result_code} {text} after {self.taps} taps")

        def on_click(self, name):
            self.taps += 1
            if name == "leak":
                self.register_receiver(BroadcastReceiver(), IntentFilter("X"))
            elif name == "serve":
                self.start_service(named("Helper"))
            elif name == "no-task":
                self.get_application_context().start_activity(named("B"))
            else:
                self.start_activity_for_result(named(name), 7)

    class B(Activity):
        def on_click(self, name):
            if name != "done":
                return False
            text = f"{self.get_calling_package()}/{self.is_task_root()}"
            self.set_result(Activity.RESULT_OK, Intent().put_extra("text", text))
            return self.finish()

    class Brief(Activity):
        def on_create(self, saved_instance_state):
            super().on_create(saved_instance_state)
            self.finish()

    class Rude(Activity):
        def on_resume(self):
            pass

    class Helper(Service):
        def on_bind(self, intent):
            return None

        def on_task_removed(self, root_intent):
            Log.i("Scripted", f"task removed {root_intent.get_component().get_class_name()}")
