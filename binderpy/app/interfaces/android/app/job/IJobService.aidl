package android.app.job;

import android.app.job.JobParameters;

/** What a JobService's on_bind returns. It answers through the IJobCallback in the parameters. */
oneway interface IJobService {
    void startJob(in JobParameters jobParams);
    void stopJob(in JobParameters jobParams);
}
