"""The job scheduler's rules, in the pretend world of `support.am`."""

from contextlib import nullcontext

from binderpy import ComponentName, JobInfo, JobService
from binderpy.app.interfaces.i_job_service import IJobService
from binderpy.app.job.job_parameters import callback_of
from support.components import AppProcess, ComponentWorld, activity
from support.packages import uses
from system_server.core.calls import Calls
from system_server.job.constraints import Condition
from system_server.job.job_scheduler_service import JobSchedulerService
from system_server.job.job_status import JobKey

SERVICE = ComponentName("com.a", "com.a.S")
PERMISSIONS = "android.permission.RECEIVE_BOOT_COMPLETED", "android.permission.ACCESS_NETWORK_STATE"


def job_service(name="S"):
    return f'<service android:name=".{name}" android:permission="{JobService.PERMISSION_BIND}"/>'


def job(id=1, service=SERVICE, **options):
    """`job(periodic=900_000)` calls the builder's `set_periodic(900_000)`."""
    builder = JobInfo.Builder(id, service)
    for name, value in options.items():
        method = getattr(builder, name if name.startswith("add_") else f"set_{name}")
        method(*value if type(value) is tuple else [value])
    return builder.build()


class Engine(IJobService.Stub):
    def __init__(self, process):
        super().__init__()
        self.process, self.world = process, process.world

    def start_job(self, params):
        self.world.params = params
        self._run("onStartJob", params, "acknowledge_start_message", self.world.ongoing)

    def stop_job(self, params):
        text = f"onStopJob({params.get_stop_reason()})"
        self._run(text, params, "acknowledge_stop_message", self.world.retry)

    def _run(self, text, params, report, result):
        def work():
            self.world.callbacks.append(text)
            self.world.starts += [self.world.time - self.world.began] * (text == "onStartJob")
            self.process.stuck |= text.partition("(")[0] in self.world.hang_in

        self.process._does(
            work, lambda: getattr(callback_of(params), report)(params.job_id, result)
        )


class JobProcess(AppProcess):
    def schedule_bind_service(self, token, intent, rebind):
        publish = self.world.services.publish_service_locked
        self._callback(token, "onBind", self._if_ours(token, publish, intent, Engine(self)))


class JobWorld(ComponentWorld):
    """`ongoing` is what onStartJob returns, and `retry` what onStopJob returns."""

    def __init__(self, root):
        super().__init__(root)
        self.ongoing, self.retry, self.starts, self.began = True, True, [], self.time
        self.jobs = self.managers.build_jobs_locked()
        JobSchedulerService(Calls(nullcontext, self.packages), self.jobs, self.packages)
        self.install_app()

    def install_app(self, permissions=PERMISSIONS, target_sdk=34, components=None, **options):
        components = job_service() + activity("A") if components is None else components
        top = uses(*permissions)
        self.uid = self.install("com.a", components, top, target_sdk=target_sdk, **options)

    def new_process(self, pid):
        return JobProcess(self, pid)

    def key(self, id=1, namespace=None):
        return JobKey(self.uid, namespace, id)

    def schedule(self, id=1, work=None, namespace=None, **options):
        self.run(self.jobs.schedule_locked(self.key(id, namespace), job(id, **options), work))

    def finish_job(self, reschedule=False):
        self.run(callback_of(self.params).job_finished(self.params.job_id, reschedule))

    def switch(self, **conditions):
        on = sum(Condition[name.upper()] for name, value in conditions.items() if value)
        off = sum(Condition[name.upper()] for name, value in conditions.items() if not value)
        self.run(self.jobs.change_conditions_locked(Condition(on), Condition(off)))

    def heard(self):
        """The job's own callbacks since the last call."""
        return [callback for callback in self.take() if "Job" in callback]

    def ids(self):
        return [status.key.id for status in self.jobs]
