"""The small things that most Android apps reach for, in a real process."""

import queue
import threading

import pytest
from support.packages import write_app
from support.paths import APPS
from support.probe import MAIN, PACKAGE, IProbe, evaluate, intent, logged

from binderpy import (
    BackgroundServiceStartNotAllowedException,
    ComponentName,
    Handler,
    Intent,
    ResultReceiver,
)

ANSWERING = """
from binderpy import *

class Answering(IntentService):
    def __init__(self):
        super().__init__("answering")

    def on_handle_intent(self, intent):
        preferences = self.get_shared_preferences("counts", Context.MODE_PRIVATE)
        preferences.edit().put_int("runs", preferences.get_int("runs", 0) + 1).apply()
        answer = Bundle({"sdk": Build.VERSION.SDK_INT})
        intent.get_parcelable_extra("to").send(preferences.get_int("runs", 0), answer)
"""
TURNING = """
from binderpy import *

class Watcher(Application.ActivityLifecycleCallbacks):
    def on_activity_created(self, activity, state):
        Log.i("Turn", f"created {state and state.get_int('turns')}")

    def on_activity_resumed(self, activity):
        Log.i("Turn", "resumed")

    def on_activity_stopped(self, activity):
        Log.i("Turn", "stopped")

    def on_activity_destroyed(self, activity):
        turning = activity.is_changing_configurations()
        Log.i("Turn", f"destroyed {turning} {activity.is_finishing()}")

class Turning(Activity):
    def on_create(self, state):
        if state is None:
            self.get_application().register_activity_lifecycle_callbacks(Watcher())
        super().on_create(state)

    def on_save_instance_state(self, out_state):
        out_state.put_int("turns", 1)

    def on_click(self, name):
        self.recreate()
"""


def test_a_started_service_answers_and_its_preferences_outlive_it(device, tmp_path):
    folder = write_app(tmp_path, "com.a", '<service android:name=".Answering"/>')
    (folder / "answering.py").write_text(ANSWERING)
    device.install(folder)
    results, looper = queue.SimpleQueue(), device.context.get_main_looper()

    class Receiver(ResultReceiver):
        def on_receive_result(self, code, data):
            results.put((code, data.get_int("sdk"), threading.current_thread()))

    for run in 1, 2:
        device.context.start_service(intent("com.a/.Answering", to=Receiver(Handler(looper))))
        assert results.get(timeout=30) == (run, 34, looper.get_thread())
        device.context.get_system_service("activity").force_stop_package("com.a")

    device.install(folder, target_sdk=26)
    with pytest.raises(BackgroundServiceStartNotAllowedException, match="app is in background"):
        device.context.start_service(intent("com.a/.Answering"))


def test_a_recreated_activity_keeps_its_state_and_its_place(device, tmp_path):
    folder = write_app(tmp_path, "com.a", '<activity android:name=".Turning"/>')
    (folder / "turning.py").write_text(TURNING)
    device.install(folder)
    launch = Intent.make_main_activity(ComponentName("com.a", "com.a.Turning"))
    device.context.start_activity(launch.add_flags(Intent.FLAG_ACTIVITY_NEW_TASK))
    device.tap("turn")
    device.back()
    assert logged(device, "Turn") == [
        *("created None", "resumed", "stopped", "destroyed True False"),
        *("created 1", "resumed", "stopped", "destroyed False True"),
    ]


@pytest.mark.device_apps(APPS / "probe")
def test_what_a_process_can_ask_about_itself(device):
    code = """import queue, threading
from binderpy import ActivityManager, Handler, Intent
ran = queue.SimpleQueue()
service.get_main_executor().execute(lambda: ran.put(threading.current_thread().name))
Handler(service.get_main_looper()).post_delayed(lambda: ran.put("named"), delay_millis=0)
name, folder = ActivityManager.get_my_memory_state().process_name, service.get_dir("x", 0)
nothing = Intent("none").resolve_activity(service.get_package_manager())
[ran.get(), ran.get(), name, folder.is_dir() and folder.name, nothing]"""
    assert evaluate(device.bind(MAIN, IProbe), code) == ["main", "named", PACKAGE, "app_x", None]
