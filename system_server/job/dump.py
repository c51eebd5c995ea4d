"""`dumpsys jobscheduler`."""

import math
from typing import Any

from system_server.core.dumps import Dump, dump_of, format_duration, format_fields
from system_server.job.constraints import Condition
from system_server.job.job_status import JobStatus
from system_server.job.jobs import Jobs


def dump_jobs(jobs: Jobs, packages: list[str]) -> Dump:
    shown = [status for status in jobs if not packages or status.package in packages]
    data = [_facts(jobs, status) for status in shown]
    conditions = {str(each.name).lower(): each in jobs.conditions for each in Condition}
    lines = [f"Conditions: {format_fields(**conditions)}", f"Registered {len(shown)} jobs:"]
    for status, facts in zip(shown, data, strict=True):
        times = (facts[name] for name in ("earliest", "latest"))
        earliest, latest = ("none" if time is None else format_duration(time) for time in times)
        lines += [
            f"  JOB {status}",
            f"    {format_fields(persisted=facts['persisted'], expedited=facts['expedited'])}",
            f"    Required constraints: {' '.join(facts['required'])}",
            f"    Unsatisfied constraints: {' '.join(facts['unsatisfied'])}",
            f"    Run time: earliest={earliest}, latest={latest}",
            f"    Num failures: {facts['failures']}, system stops: {facts['systemStops']}",
            f"    Work items: {facts['work']}",
        ]
        if status.job.is_periodic():
            interval, flex = map(format_duration, (facts["interval"], facts["flex"]))
            lines.append(f"    PERIODIC: interval={interval} flex={flex}")
    runs = [run for run in jobs.running.values() if not packages or run.status.package in packages]
    lines.append("Active jobs:" if runs else "Active jobs: none")
    for run in runs:
        since = format_duration(round((jobs.host.now() - run.began) * 1000))
        lines.append(f"  {run.status}: {run.verb.name}, running for {since}")
    return dump_of(lines, {"conditions": conditions, "jobs": data})


def _facts(jobs: Jobs, status: JobStatus) -> dict[str, Any]:
    def millis_until(time: float) -> int | None:
        return None if time == math.inf else round((time - now) * 1000)

    now, job, run = jobs.host.now(), status.job, jobs.run_of(status)
    constraints = status.constraints(jobs.conditions, status.key.uid == jobs.binder.top_uid, now)
    return {
        "package": status.package,
        "uid": status.key.uid,
        "namespace": status.key.namespace,
        "id": job.id,
        "service": job.service.flatten_to_short_string(),
        "state": run.verb.name.lower() if run else "waiting",
        "persisted": job.persisted,
        "expedited": job.expedited,
        "interval": job.interval,
        "flex": job.flex,
        "required": [each.name for each in constraints],
        "unsatisfied": [each.name for each, holds in constraints.items() if not holds],
        "earliest": millis_until(status.earliest),
        "latest": millis_until(min(status.deadline, status.window_end)),
        "failures": status.failures,
        "systemStops": status.system_stops,
        "work": len(status.work),
    }
