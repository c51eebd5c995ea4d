"""Sends new notes to the server once there is a network. Here the log stands for the server."""

import threading

from binderpy import ComponentName, ContentUris, Context, JobInfo, JobService, Log

from .contract import NOTES

SYNC_JOB_ID = 1


def schedule_sync(context):
    """Scheduling the same id again replaces the job, so many changes lead to one sync."""
    job = JobInfo.Builder(SYNC_JOB_ID, ComponentName(context, SyncJob))
    job.set_required_network_type(JobInfo.NETWORK_TYPE_ANY)
    context.get_system_service(Context.JOB_SCHEDULER_SERVICE).schedule(job.build())


class SyncJob(JobService):
    def on_start_job(self, params):
        self.stopped = threading.Event()
        threading.Thread(target=self.sync, args=(params, self.stopped)).start()
        return True  # The work goes on, off the main thread.

    def on_stop_job(self, params):
        self.stopped.set()
        return True  # Try again later.

    def sync(self, params, stopped):
        resolver = self.get_content_resolver()
        with resolver.query(NOTES, ["_id", "text"], "synced = 0") as cursor:
            for note_id, text in cursor:
                if stopped.is_set():
                    return
                Log.i("Notepad", f"sent {text}")
                note = ContentUris.with_appended_id(NOTES, note_id)
                resolver.update(note, {"synced": 1}, "text = ?", [text])  # Unless it has changed.
        Log.i("Notepad", "sync finished")
        self.job_finished(params, False)
