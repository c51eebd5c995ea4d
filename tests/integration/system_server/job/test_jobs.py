import json

import pytest
from support.jobs import job, job_service
from support.packages import write_app
from support.paths import APPS

from binderpy import (
    ComponentName,
    Context,
    IllegalArgumentException,
    Intent,
    JobInfo,
    JobWorkItem,
    PersistableBundle,
    Uri,
)
from binderpy.amctl.main import run as amctl

PACKAGE = "com.example.chores"


def chore(id, what):
    builder = JobInfo.Builder(id, ComponentName(PACKAGE, f"{PACKAGE}.Chore"))
    return builder.set_extras(PersistableBundle({"what": what}))


def scheduler(device):
    return device.context.get_system_service(Context.JOB_SCHEDULER_SERVICE)


def said(device):
    device.clock.advance(0)
    return [line.partition("Chore   : ")[2] for line in device.logcat() if "Chore   : " in line]


@pytest.fixture
def shell(device, capsys):
    device.install(APPS / "chores")
    device.clock.pause()

    def run(line, status=0):
        assert amctl(line.split()) == status
        device.clock.advance(0)
        return "".join(capsys.readouterr())

    return run


def test_a_persisted_job_follows_the_shells_switches_across_a_reboot(device, shell):
    sync = chore(1, "sync").set_persisted(True).set_requires_charging(True)
    sync = sync.set_required_network_type(JobInfo.NETWORK_TYPE_UNMETERED).build()
    with pytest.raises(IllegalArgumentException, match="calling_as"):
        scheduler(device).schedule(sync)
    with device.calling_as(PACKAGE):
        scheduler(device).schedule(sync)
        scheduler(device).schedule(chore(2, "lost").set_minimum_latency(2**63 - 1).build())
    assert "Unsatisfied constraints: CHARGING" in shell("dumpsys jobscheduler")

    device.reboot()
    with device.calling_as(PACKAGE):
        assert scheduler(device).get_all_pending_jobs() == [sync]
    shell("dumpsys battery set ac 1")
    assert "powered: true" in shell("dumpsys battery")
    shell("svc wifi disable")
    assert "--force not specified" in shell(f"cmd jobscheduler run {PACKAGE} 1", status=1)
    assert shell(f"cmd jobscheduler run -f {PACKAGE} 1") == "Running job [FORCED]\n"
    assert "Stopping job: #u0a0/1" in shell("cmd jobscheduler timeout")
    assert said(device) == ["start sync", "stop 7", "start sync", "stop 3"]
    (facts,) = json.loads(shell(f"dumpsys jobscheduler {PACKAGE} --json"))["jobs"]
    assert (facts["failures"], facts["earliest"]) == (1, 30_000)

    shell(f"force-stop {PACKAGE}")
    device.reboot()
    assert "Registered 0 jobs" in shell("dumpsys jobscheduler")


def test_work_crosses_binder_and_a_job_leaves_its_app_in_the_background(device, shell):
    queue = chore(1, "queue").set_requires_device_idle(True).build()
    with device.calling_as(PACKAGE):
        for action in "ab":
            scheduler(device).enqueue(queue, JobWorkItem(Intent(action)))
        scheduler(device).schedule(chore(2, "service").set_minimum_latency(60_000).build())
    device.faults.kill("IJobService.startJob")
    shell("am idle-maintenance")
    device.clock.advance(60)
    assert said(device) == [
        *("start queue", "work a", "work b"),
        *("start service", "BackgroundServiceStartNotAllowedException"),
    ]
    assert "Registered 0 jobs" in shell("dumpsys jobscheduler")
    names = {event.name for event in device.trace.snapshot().events}
    assert {"executeRunnableJob", "onStartJob", "IJobCallback.jobFinished"} <= names


def test_a_stand_in_finishes_the_job_that_a_change_of_content_starts(device, tmp_path):
    provider = '<provider android:name=".P" android:authorities="com.a.notes"/>'
    device.install(write_app(tmp_path, "com.a", job_service() + provider), stand_ins=True)
    notes = Uri.parse("content://com.a.notes/all")
    with device.calling_as("com.a"):
        scheduler(device).schedule(job(add_trigger_content_uri=JobInfo.TriggerContentUri(notes, 0)))
    device.context.get_content_resolver().notify_change(notes, None)
    device.clock.advance(10)
    assert device.wait_for_log("S.onStartJob 1", timeout=0)
    with device.calling_as("com.a"):
        assert scheduler(device).get_pending_job(1) is None
