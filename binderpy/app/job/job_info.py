"""JobInfo: which service does a job, and when it may run. Times are milliseconds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from binderpy.content.component_name import ComponentName
from binderpy.content.uri import Uri
from binderpy.os.bundle import Bundle, PersistableBundle
from binderpy.os.log import Log
from binderpy.wire.exceptions import IllegalArgumentException
from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable

MIN_PERIOD_MILLIS = 15 * 60 * 1000
MIN_FLEX_MILLIS = 5 * 60 * 1000
MIN_BACKOFF_MILLIS = 10 * 1000


@parcelable("android.app.job.JobInfo")
@dataclass(kw_only=True, repr=False)
class JobInfo(ParcelableFields):
    """Make one with `JobInfo.Builder`."""

    NETWORK_TYPE_NONE = 0
    NETWORK_TYPE_ANY = 1
    NETWORK_TYPE_UNMETERED = 2
    NETWORK_TYPE_NOT_ROAMING = 3
    NETWORK_TYPE_CELLULAR = 4

    BACKOFF_POLICY_LINEAR = 0
    BACKOFF_POLICY_EXPONENTIAL = 1
    DEFAULT_INITIAL_BACKOFF_MILLIS = 30 * 1000
    MAX_BACKOFF_DELAY_MILLIS = 5 * 60 * 60 * 1000

    id: int
    service: ComponentName
    extras: PersistableBundle = field(default_factory=PersistableBundle)
    transient_extras: Bundle = field(default_factory=Bundle)
    network_type: int = NETWORK_TYPE_NONE
    charging: bool = False
    battery_not_low: bool = False
    storage_not_low: bool = False
    device_idle: bool = False
    latency: int | None = None
    deadline: int | None = None
    interval: int = 0  # 0 for a job that runs once.
    flex: int = 0
    initial_backoff: int = DEFAULT_INITIAL_BACKOFF_MILLIS
    backoff_policy: int = BACKOFF_POLICY_EXPONENTIAL
    persisted: bool = False
    expedited: bool = False
    trigger_uris: list[Uri] = field(default_factory=list)
    trigger_flags: list[int] = field(default_factory=list)  # One for each of those.
    trigger_update_delay: int = -1
    trigger_max_delay: int = -1

    class TriggerContentUri(NamedTuple("TriggerContentUri", [("uri", Uri), ("flags", int)])):
        FLAG_NOTIFY_FOR_DESCENDANTS = 1

        def get_uri(self) -> Uri:
            return self.uri

        def get_flags(self) -> int:
            return self.flags

    class Builder:
        def __init__(self, job_id: int, job_service: ComponentName) -> None:
            if not isinstance(job_service, ComponentName):
                raise TypeError("name the job's service as ComponentName(context, MyJobService)")
            self._job = JobInfo(id=job_id, service=job_service)
            self._has_backoff = False

        def _set(self, **changes: Any) -> Self:
            self._job = replace(self._job, **changes)
            return self

        def set_extras(self, extras: PersistableBundle) -> Self:
            return self._set(extras=PersistableBundle(extras).deep_copy())

        def set_transient_extras(self, extras: Bundle) -> Self:
            return self._set(transient_extras=Bundle(extras).deep_copy())

        def set_required_network_type(self, network_type: int) -> Self:
            return self._set(network_type=network_type)

        def set_requires_charging(self, requires_charging: bool) -> Self:
            return self._set(charging=bool(requires_charging))

        def set_requires_battery_not_low(self, battery_not_low: bool) -> Self:
            return self._set(battery_not_low=bool(battery_not_low))

        def set_requires_storage_not_low(self, storage_not_low: bool) -> Self:
            return self._set(storage_not_low=bool(storage_not_low))

        def set_requires_device_idle(self, requires_device_idle: bool) -> Self:
            return self._set(device_idle=bool(requires_device_idle))

        def set_minimum_latency(self, min_latency_millis: int) -> Self:
            return self._set(latency=int(min_latency_millis))

        def set_override_deadline(self, max_execution_delay_millis: int) -> Self:
            """At this time the job runs, even if its constraints do not hold."""
            return self._set(deadline=int(max_execution_delay_millis))

        def set_periodic(self, interval_millis: int, flex_millis: int | None = None) -> Self:
            """Run once in each interval, within its last `flex_millis`."""
            interval = self._at_least("interval", interval_millis, MIN_PERIOD_MILLIS)
            flex = interval_millis if flex_millis is None else flex_millis
            flex = self._at_least("flex", flex, max(MIN_FLEX_MILLIS, interval // 20))
            return self._set(interval=interval, flex=flex)

        def set_backoff_criteria(self, initial_backoff_millis: int, backoff_policy: int) -> Self:
            self._has_backoff = True
            initial = self._at_least("backoff", initial_backoff_millis, MIN_BACKOFF_MILLIS)
            return self._set(initial_backoff=initial, backoff_policy=backoff_policy)

        def set_persisted(self, is_persisted: bool) -> Self:
            """Keep the job across reboots. The app needs RECEIVE_BOOT_COMPLETED for that."""
            return self._set(persisted=bool(is_persisted))

        def set_expedited(self, expedited: bool) -> Self:
            return self._set(expedited=bool(expedited))

        def add_trigger_content_uri(self, uri: JobInfo.TriggerContentUri) -> Self:
            """Run when a provider announces a change to this URI."""
            uris, flags = self._job.trigger_uris, self._job.trigger_flags
            return self._set(trigger_uris=[*uris, uri.uri], trigger_flags=[*flags, uri.flags])

        def set_trigger_content_update_delay(self, duration_ms: int) -> Self:
            return self._set(trigger_update_delay=int(duration_ms))

        def set_trigger_content_max_delay(self, duration_ms: int) -> Self:
            return self._set(trigger_max_delay=int(duration_ms))

        def build(self) -> JobInfo:
            if self._has_backoff and self._job.device_idle:
                raise IllegalArgumentException(
                    "An idle mode job will not respect any back-off policy, so calling"
                    " setBackoffCriteria with setRequiresDeviceIdle is an error."
                )
            enforce_validity(self._job)
            return self._job

        def _at_least(self, what: str, millis: int, least: int) -> int:
            if millis < least:
                too_small = f"Requested {what} {millis}ms for job {self._job.id} is too small"
                Log.w("JobInfo", f"{too_small}; raising to {least}ms")
            return max(int(millis), least)

    @staticmethod
    def get_min_period_millis() -> int:
        return MIN_PERIOD_MILLIS

    @staticmethod
    def get_min_flex_millis() -> int:
        return MIN_FLEX_MILLIS

    def get_id(self) -> int:
        return self.id

    def get_service(self) -> ComponentName:
        return self.service

    def get_extras(self) -> PersistableBundle:
        return self.extras

    def get_transient_extras(self) -> Bundle:
        return self.transient_extras

    def get_network_type(self) -> int:
        return self.network_type

    def is_require_charging(self) -> bool:
        return self.charging

    def is_require_battery_not_low(self) -> bool:
        return self.battery_not_low

    def is_require_storage_not_low(self) -> bool:
        return self.storage_not_low

    def is_require_device_idle(self) -> bool:
        return self.device_idle

    def get_min_latency_millis(self) -> int:
        return self.latency or 0

    def get_max_execution_delay_millis(self) -> int:
        return self.deadline or 0

    def is_periodic(self) -> bool:
        return self.interval > 0

    def get_interval_millis(self) -> int:
        return self.interval

    def get_flex_millis(self) -> int:
        return self.flex

    def get_initial_backoff_millis(self) -> int:
        return self.initial_backoff

    def get_backoff_policy(self) -> int:
        return self.backoff_policy

    def is_persisted(self) -> bool:
        return self.persisted

    def is_expedited(self) -> bool:
        return self.expedited

    def get_trigger_content_uris(self) -> list[JobInfo.TriggerContentUri] | None:
        return list(map(self.TriggerContentUri, self.trigger_uris, self.trigger_flags)) or None

    def __repr__(self) -> str:
        return f"(job:{self.id}/{self.service.flatten_to_short_string()})"


def enforce_validity(job: JobInfo) -> None:
    """Refuse options that contradict each other, in Android's words. The system checks again."""
    periodic, expedited = job.is_periodic(), job.expedited
    waits_for_device = job.charging or job.battery_not_low or job.device_idle
    contradictions = {
        "Can't call setOverrideDeadline() on a periodic job.": periodic and job.deadline,
        "Can't call setMinimumLatency() on a periodic job": periodic and job.latency,
        "Can't call addTriggerContentUri() on a periodic job": periodic and job.trigger_uris,
        "Can't call addTriggerContentUri() on a persisted job": job.persisted and job.trigger_uris,
        "Can't call setTransientExtras() on a persisted job": (
            job.persisted and not job.transient_extras.is_empty()
        ),
        "An expedited job cannot have a time delay": expedited and job.latency is not None,
        "An expedited job cannot have a deadline": expedited and job.deadline is not None,
        "An expedited job cannot be periodic": expedited and periodic,
        "An expedited job can only have network and storage-not-low constraints": (
            expedited and waits_for_device
        ),
        "Can't call addTriggerContentUri() on an expedited job": expedited and job.trigger_uris,
    }
    for message, applies in contradictions.items():
        if applies:
            raise IllegalArgumentException(message)
