package android.app.job;

import android.app.job.JobWorkItem;

/** One run of one job, as its service sees it. */
interface IJobCallback {
    void acknowledgeStartMessage(int jobId, boolean ongoing);
    void acknowledgeStopMessage(int jobId, boolean reschedule);
    @nullable JobWorkItem dequeueWork(int jobId);
    /** False: that item is not being worked on. */
    boolean completeWork(int jobId, int workId);
    void jobFinished(int jobId, boolean reschedule);
}
