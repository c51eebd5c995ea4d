"""JobService: a service that the system binds for each run of a job."""

from collections.abc import Callable

from binderpy.app.interfaces.i_job_service import IJobService
from binderpy.app.job.job_parameters import JobParameters, callback_of
from binderpy.app.service import Service
from binderpy.base.records import events
from binderpy.content.intent import Intent
from binderpy.os.handler import Handler
from binderpy.wire.ibinder import IBinder


class JobService(Service):
    """Its <service> needs `android:permission="android.permission.BIND_JOB_SERVICE"`."""

    PERMISSION_BIND = "android.permission.BIND_JOB_SERVICE"

    def on_start_job(self, params: JobParameters) -> bool:
        """Begin the job. Return False if it is done, or True if `job_finished` will follow."""
        raise NotImplementedError(f"{type(self).__name__} must override on_start_job")

    def on_stop_job(self, params: JobParameters) -> bool:
        """The system ends the run before `job_finished`. Return True to have it retried."""
        raise NotImplementedError(f"{type(self).__name__} must override on_stop_job")

    def job_finished(self, params: JobParameters, wants_reschedule: bool) -> None:
        """End the run, from any thread. With `wants_reschedule`, it is retried after a back-off."""
        # Through the main thread, so that it cannot overtake the result of on_start_job.
        Handler(self.get_main_looper()).post(
            lambda: callback_of(params).job_finished(params.job_id, bool(wants_reschedule))
        )

    def on_bind(self, intent: Intent) -> IBinder:
        return JobServiceEngine(self)


class JobServiceEngine(IJobService.Stub):
    """Takes the system's calls to the main thread, and reports what the service returns."""

    def __init__(self, service: JobService) -> None:
        super().__init__()
        self._service = service
        self._handler = Handler(service.get_main_looper())

    def start_job(self, job_params: JobParameters) -> None:
        def start() -> None:
            ongoing = self._call("onStartJob", self._service.on_start_job, job_params)
            callback_of(job_params).acknowledge_start_message(job_params.job_id, ongoing)

        self._handler.post(start)

    def stop_job(self, job_params: JobParameters) -> None:
        def stop() -> None:
            reschedule = self._call("onStopJob", self._service.on_stop_job, job_params)
            callback_of(job_params).acknowledge_stop_message(job_params.job_id, reschedule)

        self._handler.post(stop)

    def _call(
        self, name: str, method: Callable[[JobParameters], object], params: JobParameters
    ) -> bool:
        component = type(self._service).__name__
        with events.step(name, component=component, job=params.job_id, **events.place_of(method)):
            result = method(params)
        if not isinstance(result, bool):
            raise TypeError(f"{component}.{method.__name__} returned {result!r}, not True or False")
        return result
