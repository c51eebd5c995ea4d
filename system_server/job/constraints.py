"""What a job can wait for, and which of that holds under the device's conditions."""

from enum import Enum, IntFlag

from binderpy.app.interfaces.i_job_scheduler import IJobScheduler
from binderpy.app.job.job_info import JobInfo
from binderpy.app.job.job_parameters import JobParameters as Params
from binderpy.app.job.job_scheduler import JobScheduler


class Condition(IntFlag):
    WIFI = IJobScheduler.CONDITION_WIFI
    MOBILE_DATA = IJobScheduler.CONDITION_MOBILE_DATA
    CHARGING = IJobScheduler.CONDITION_CHARGING
    BATTERY_LOW = IJobScheduler.CONDITION_BATTERY_LOW
    STORAGE_LOW = IJobScheduler.CONDITION_STORAGE_LOW
    IDLE = IJobScheduler.CONDITION_IDLE


AT_BOOT = Condition.WIFI | Condition.MOBILE_DATA


class Constraint(Enum):
    """Each value is the reason that a job is given for waiting for it."""

    BATTERY_NOT_LOW = JobScheduler.PENDING_JOB_REASON_CONSTRAINT_BATTERY_NOT_LOW
    CHARGING = JobScheduler.PENDING_JOB_REASON_CONSTRAINT_CHARGING
    CONNECTIVITY = JobScheduler.PENDING_JOB_REASON_CONSTRAINT_CONNECTIVITY
    CONTENT_TRIGGER = JobScheduler.PENDING_JOB_REASON_CONSTRAINT_CONTENT_TRIGGER
    IDLE = JobScheduler.PENDING_JOB_REASON_CONSTRAINT_DEVICE_IDLE
    STORAGE_NOT_LOW = JobScheduler.PENDING_JOB_REASON_CONSTRAINT_STORAGE_NOT_LOW
    TIMING_DELAY = JobScheduler.PENDING_JOB_REASON_CONSTRAINT_MINIMUM_LATENCY


# The constraints that a running job can lose, and the reason with which it is then stopped.
STOP_REASONS = {
    Constraint.BATTERY_NOT_LOW: Params.STOP_REASON_CONSTRAINT_BATTERY_NOT_LOW,
    Constraint.CHARGING: Params.STOP_REASON_CONSTRAINT_CHARGING,
    Constraint.CONNECTIVITY: Params.STOP_REASON_CONSTRAINT_CONNECTIVITY,
    Constraint.IDLE: Params.STOP_REASON_CONSTRAINT_DEVICE_IDLE,
    Constraint.STORAGE_NOT_LOW: Params.STOP_REASON_CONSTRAINT_STORAGE_NOT_LOW,
}
# A job cannot do its work without these, so `cmd jobscheduler run` needs -f to set them aside.
FUNCTIONAL = (Constraint.CONNECTIVITY, Constraint.CONTENT_TRIGGER)


def device_constraints(job: JobInfo, conditions: Condition, top: bool) -> dict[Constraint, bool]:
    """Return the job's constraints on the device, each with whether it holds now."""
    battery_ok = Condition.BATTERY_LOW not in conditions
    table = (
        (Constraint.BATTERY_NOT_LOW, job.battery_not_low, battery_ok),
        # A low battery gets all of the power, unless the user is looking at the app.
        (
            Constraint.CHARGING,
            job.charging,
            Condition.CHARGING in conditions and (battery_ok or top),
        ),
        (Constraint.CONNECTIVITY, job.network_type, _has_network(job.network_type, conditions)),
        (Constraint.IDLE, job.device_idle, Condition.IDLE in conditions),
        (Constraint.STORAGE_NOT_LOW, job.storage_not_low, Condition.STORAGE_LOW not in conditions),
    )
    return {constraint: holds for constraint, required, holds in table if required}


def _has_network(network_type: int, conditions: Condition) -> bool:
    """Only the default network counts, and that is Wi-Fi whenever Wi-Fi is on."""
    wifi, mobile = Condition.WIFI in conditions, Condition.MOBILE_DATA in conditions
    if network_type == JobInfo.NETWORK_TYPE_UNMETERED:
        return wifi
    if network_type == JobInfo.NETWORK_TYPE_CELLULAR:
        return mobile and not wifi
    return wifi or mobile
