"""Each dump and each guarded call of system_server, as root, as the shell and as an app."""

import pytest
from support.packages import uses, write_app

from binderpy import (
    ComponentName,
    Intent,
    SecurityException,
    ServiceManager,
)
from binderpy.app import activity_task_manager
from binderpy.app.activity_manager import ActivityManager
from binderpy.app.interfaces.i_alarm_manager import IAlarmManager
from binderpy.app.interfaces.i_outcome_observer import IOutcomeObserver
from binderpy.content.interfaces.i_package_manager import IPackageManager

APP, OTHER = "com.a", "com.b"
CAMERA = "android.permission.CAMERA"


class Ignored(IOutcomeObserver.Stub):
    def finished(self, outcome):
        pass


def guarded_calls(other_folder):
    """Each call beside the permission that it needs. The last two take OTHER away and back."""
    am, tasks = ActivityManager.get_service(), activity_task_manager.get_service()
    pm = IPackageManager.Stub.as_interface(ServiceManager.get_service("package"))
    alarm = IAlarmManager.Stub.as_interface(ServiceManager.get_service("alarm"))
    sticky = None, "android", Intent("X"), None, None, 0, None, None, None, False, True
    service = ComponentName(OTHER, f"{OTHER}.S")
    return [
        ("FORCE_STOP_PACKAGES", lambda: am.force_stop_package(OTHER)),
        ("FORCE_STOP_PACKAGES", lambda: am.crash_application(-1, OTHER, "asked")),
        ("FORCE_STOP_PACKAGES", lambda: am.kill_for_low_memory(0, 900)),
        ("FORCE_STOP_PACKAGES", lambda: am.wait_for_process_death(0, 0)),
        ("KILL_BACKGROUND_PROCESSES", lambda: am.kill_background_processes(OTHER)),
        ("BROADCAST_STICKY", lambda: am.broadcast_intent(*sticky, None)),
        ("BROADCAST_STICKY", lambda: am.unbroadcast_intent(Intent("X"))),
        ("INJECT_EVENTS", lambda: tasks.inject_input_event(None, Ignored())),
        ("INJECT_EVENTS", tasks.go_home),
        ("REAL_GET_TASKS", lambda: tasks.get_task_ids(None)),
        ("REAL_GET_TASKS", lambda: tasks.notify_at_rest(Ignored())),
        ("REMOVE_TASKS", lambda: tasks.remove_task(-1)),
        ("SET_TIME", lambda: alarm.set_time(1_700_000_000_000)),
        ("SET_TIME_ZONE", lambda: alarm.set_time_zone("GMT")),
        ("GRANT_RUNTIME_PERMISSIONS", lambda: pm.grant_runtime_permission(OTHER, CAMERA)),
        ("REVOKE_RUNTIME_PERMISSIONS", lambda: pm.revoke_runtime_permission(OTHER, CAMERA)),
        ("CLEAR_APP_USER_DATA", lambda: pm.clear_application_user_data(OTHER)),
        ("CHANGE_COMPONENT_ENABLED_STATE", lambda: pm.set_application_enabled_setting(OTHER, 0, 0)),
        ("CHANGE_COMPONENT_ENABLED_STATE", lambda: pm.set_component_enabled_setting(service, 0, 0)),
        ("DELETE_PACKAGES", lambda: pm.delete_package(OTHER, 0)),
        ("INSTALL_PACKAGES", lambda: pm.install_package(other_folder, None, 0, None, 0, {}, [])),
    ]


@pytest.mark.parametrize(("who", "allowed"), [("root", True), ("shell", True), (APP, False)])
def test_who_may_dump_and_call(device, run, tmp_path, who, allowed):
    device.install(write_app(tmp_path, APP))
    other = write_app(tmp_path, OTHER, '<service android:name=".S"/>', uses(CAMERA))
    device.install(other)

    for service in "activity", "package", "alarm":
        dump = run(f"--as {who} dumpsys {service}")
        assert dump.startswith("Permission Denial: can't dump") != allowed
        assert (dump.count("\n") > 1) == allowed

    calls = guarded_calls(str(other))
    with device.calling_as(who):
        for permission, call in calls:
            if allowed:
                call()
                continue
            with pytest.raises(SecurityException, match=rf" android\.permission\.{permission}$"):
                call()


def test_an_app_may_not_start_things_in_another_apps_name(device, tmp_path):
    device.install(write_app(tmp_path, APP))
    am, tasks = ActivityManager.get_service(), activity_task_manager.get_service()
    with device.calling_as(APP):
        with pytest.raises(SecurityException, match="does not belong"):
            am.start_service(None, Intent("X"), None, False, OTHER)
        with pytest.raises(SecurityException, match="does not belong"):
            tasks.start_activity(None, OTHER, Intent("X"), None, None, -1, None)
