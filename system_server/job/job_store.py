"""How a persisted job is stored, in `system/jobs/PACKAGE.json`.

Times are milliseconds of the wall clock, since the uptime begins again at a boot. A bundle is the
hex of its bytes in a Parcel, which keeps the Java type of each value.
"""

import math

from binderpy.app.job.job_info import JobInfo
from binderpy.app.job.job_work_item import JobWorkItem
from binderpy.content.component_name import ComponentName
from binderpy.os.bundle import PersistableBundle
from binderpy.wire.parcel.parcel import Parcel
from system_server.core.stored import Record, checked_fields
from system_server.job.job_status import JobKey, JobStatus

_OPTIONS = (
    *("id", "network_type", "charging", "battery_not_low", "storage_not_low", "device_idle"),
    *("latency", "deadline", "interval", "flex", "initial_backoff", "backoff_policy", "expedited"),
)
_TIMES = ("earliest", "deadline", "window_end")


def encode(status: JobStatus, boot_time_ns: int) -> Record:
    job, work = status.job, status.work
    times = {  # Rounded down, so that a job which was due is still due.
        name: (boot_time_ns + int(seconds * 1e9)) // 1_000_000
        for name in _TIMES
        if (seconds := getattr(status, name)) != math.inf
    }
    return {
        "uid": status.key.uid,
        "namespace": status.key.namespace,
        "service": job.service.flatten_to_string(),
        "options": {name: getattr(job, name) for name in _OPTIONS},
        "extras": _hex_of(job.extras),
        "times": times,
        "failures": status.failures,
        "system_stops": status.system_stops,
        "work": [
            {"extras": _hex_of(item.extras), "delivery_count": item.delivery_count}
            for item in (*work.executing.values(), *work.pending)
        ],
    }


def decode(record: Record, boot_time_ns: int, now: float) -> JobStatus:
    """Raises KeyError, TypeError, ValueError or BadParcelableException for a damaged record."""
    service = ComponentName.unflatten_from_string(str(record["service"]))
    if service is None:
        raise ValueError(f"{record['service']!r:.40} is no component")
    options = {name: record["options"][name] for name in _OPTIONS}
    job = JobInfo(service=service, extras=_bundle_of(record["extras"]), persisted=True, **options)
    namespace = record["namespace"] and str(record["namespace"])
    key = JobKey(int(record["uid"]), namespace, checked_fields(job).id)

    status = JobStatus(key, job, now)
    status.deadline = math.inf
    for name in _TIMES:
        if name in record["times"]:
            setattr(status, name, (int(record["times"][name]) * 1_000_000 - boot_time_ns) / 1e9)
    if job.is_periodic() and status.window_end > now + status.period + status.flex:
        status.window_end = now + status.period + status.flex  # The clock has been set back.
        status.earliest = status.window_end - status.flex
    status.failures, status.system_stops = int(record["failures"]), int(record["system_stops"])
    for item in record["work"]:
        count = int(item["delivery_count"])
        status.work.enqueue(
            JobWorkItem(None, extras=_bundle_of(item["extras"]), delivery_count=count)
        )
    return status


def _hex_of(bundle: PersistableBundle) -> str:
    parcel = Parcel.obtain()
    bundle.write_to_parcel(parcel)
    return parcel.marshall().hex()


def _bundle_of(text: str) -> PersistableBundle:
    parcel = Parcel.obtain()
    parcel.unmarshall(bytes.fromhex(text))
    parcel.set_data_position(0)
    return PersistableBundle.create_from_parcel(parcel)
