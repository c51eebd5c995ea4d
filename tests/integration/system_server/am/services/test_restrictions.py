"""The restrictions on a real device: what reaches the app, and the shell's switches."""

import shutil

import pytest
from support.packages import uses
from support.probe import FOLDER, MAIN, PACKAGE, IProbe, evaluate, intent

SETUP = """
manager = service.get_system_service(NotificationManager)
alarms = service.get_system_service(AlarmManager)
builder = Notification.Builder(service, "work")
"""
PROMOTE = 'service.start_foreground(1, Notification("Busy", channel_id="work"), {})'


def raised(probe, code):
    return evaluate(
        probe, f"{SETUP}try:\n    {code}\nexcept Exception as e:\n    kind = type(e).__name__\nkind"
    )


@pytest.fixture
def probe(device, tmp_path):
    manifest = shutil.copytree(FOLDER, tmp_path / "probe") / "AndroidManifest.xml"
    top = uses("android.permission.POST_NOTIFICATIONS", "android.permission.SCHEDULE_EXACT_ALARM")
    text = manifest.read_text().replace("<application", f"{top}<application")
    typed = 'android:foregroundServiceType="shortService" android:exported'
    manifest.write_text(text.replace("android:exported", typed))
    device.install(manifest, target_sdk=34)
    probe = device.bind(MAIN, IProbe)
    probe.run(f'{SETUP}manager.create_notification_channel(NotificationChannel("work", "Work", 2))')
    return probe


@pytest.mark.device_expects("crash")
def test_notifications_and_foreground_services(device, probe, run):
    stopped = "StartForegroundCalledOnStoppedServiceException"
    assert raised(probe, PROMOTE.format(-1)) == stopped
    assert raised(probe, PROMOTE.format(0)) == "InvalidForegroundServiceTypeException"
    assert raised(probe, "manager.notify(1, builder.build())") == "IllegalArgumentException"

    run(f"pm grant {PACKAGE} android.permission.POST_NOTIFICATIONS")
    posted = """
tap = PendingIntent.get_service(service, 0, Intent(service, ProbeService), 1 << 26)
builder.set_small_icon(1).set_content_title("Two\\nlines").set_content_intent(tap).set_when(2**40)
manager.notify("tag", 7, builder.add_action(0, "Stop", tap).set_progress(9, 3, False).build())
(shown,) = manager.get_active_notifications()
got = shown.get_notification()
same = got.content_intent == got.actions[0].action_intent == tap
shown.get_tag(), shown.get_id(), got.extras.get_int(got.EXTRA_PROGRESS), got.when, same"""
    assert evaluate(probe, SETUP + posted) == ("tag", 7, 3, 2**40, True)
    assert "android.title=Two\\nlines" in run("dumpsys notification --noredact")
    assert (
        evaluate(probe, f'{SETUP}manager.cancel("tag", 7)\nmanager.get_active_notifications()')
        == []
    )

    device.reboot()  # The channel outlasts it.
    on_timeout = "type(service).on_timeout = lambda self, start_id: self.stop_self(start_id)"
    device.context.start_foreground_service(intent(run=f"{on_timeout}\n{PROMOTE.format(-1)}"))
    device.clock.advance(179)
    assert "android.title=Busy" in run(f"dumpsys notification {PACKAGE}")
    device.clock.advance(20)
    assert "Busy" not in run("dumpsys notification")

    device.context.start_foreground_service(
        intent(run='service.start_foreground(1, Notification("x"))')
    )
    device.wait_for_log("CannotPostForegroundServiceNotificationException: Bad notification")


def test_the_shells_switches(device, probe, run):
    may_be_exact = f"{SETUP}alarms.can_schedule_exact_alarms()"
    assert not evaluate(probe, may_be_exact)
    assert run(f"dumpsys deviceidle whitelist +{PACKAGE}") == f"Added: {PACKAGE}\n"
    assert run("cmd deviceidle whitelist") == f"user,{PACKAGE},10000\n"
    assert evaluate(probe, may_be_exact)
    assert run(f"deviceidle whitelist -{PACKAGE} ={PACKAGE}").endswith("false\n")
    assert run(f"deviceidle tempwhitelist -d 5000 {PACKAGE}") == ""
    assert PACKAGE in run("deviceidle tempwhitelist")
    device.clock.advance(5)
    assert PACKAGE not in run("dumpsys deviceidle")

    run(f"cmd appops set --uid {PACKAGE} SCHEDULE_EXACT_ALARM allow")
    assert run(f"appops get {PACKAGE}") == "SCHEDULE_EXACT_ALARM: allow\n"
    clock = """
ring = PendingIntent.get_broadcast(service, 0, Intent("RING"), 1 << 26)
alarms.set_alarm_clock(AlarmManager.AlarmClockInfo(2**42, ring), ring)
alarms.get_next_alarm_clock() == AlarmManager.AlarmClockInfo(2**42, ring)"""
    assert evaluate(probe, SETUP + clock)
    run(f"appops reset {PACKAGE}")
    device.wait_for_log("Killing .*: schedule_exact_alarm revoked")
    assert "0 pending alarms" in run("dumpsys alarm")

    device.unbind(probe)  # A binding by root would exempt the app.
    for line, status, complaint in (
        (f"appops set {PACKAGE} SCHEDULE_EXACT_ALARMS allow", 2, "Did you mean"),
        (f"appops set {PACKAGE} SYSTEM_ALERT_WINDOW allow", 1, "has not requested"),
        (f"--as {PACKAGE} start-fg-service {PACKAGE}/.Worker", 1, "mAllowStartForeground false"),
        ("deviceidle whitelist +com.absent", 1, "Unknown package"),
        (f"deviceidle whitelist {PACKAGE}", 1, "takes"),
    ):
        assert complaint in run(line, status)
