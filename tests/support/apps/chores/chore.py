from binderpy import IllegalStateException, Intent, JobService, Log


class Chore(JobService):
    def on_start_job(self, params):
        what = params.get_extras().get_string("what")
        Log.i("Chore", f"start {what}")
        if what == "queue":
            while work := params.dequeue_work():
                Log.i("Chore", f"work {work.get_intent().get_action()}")
                params.complete_work(work)
        elif what == "service":
            try:
                self.start_service(Intent(self, Chore))
            except IllegalStateException as error:
                Log.i("Chore", type(error).__name__)
            self.job_finished(params, False)
        return True

    def on_stop_job(self, params):
        Log.i("Chore", f"stop {params.get_stop_reason()}")
        return True
