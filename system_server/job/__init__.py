"""The job scheduler.

`jobs.py` keeps a JobStatus for each job, and checks it whenever its time comes or a condition of
the device changes. When a job is ready, a JobServiceContext binds its service and drives one run.
At the end of the run, the job is removed, retried after a back-off, or given its next period.
"""

from system_server.core.stored import Format

STORED_JOBS = Format("jobs", version=1)  # Here, since a boot with no jobs imports nothing else.
