package android.app.job;

import android.app.job.JobInfo;
import android.app.job.JobWorkItem;

/** Registered as "jobscheduler". A job is known by the caller's uid, a namespace and an id. */
interface IJobScheduler {
    // How many of a job's constraints `run` sets aside.
    const int OVERRIDE_NONE = 0;
    const int OVERRIDE_SOFT = 2;
    const int OVERRIDE_FULL = 3;

    // The conditions of the device, on which constraints depend.
    const int CONDITION_WIFI = 1;
    const int CONDITION_MOBILE_DATA = 2;
    const int CONDITION_CHARGING = 4;
    const int CONDITION_BATTERY_LOW = 8;
    const int CONDITION_STORAGE_LOW = 16;
    const int CONDITION_IDLE = 32;

    int schedule(@nullable String nameSpace, in JobInfo job);
    int enqueue(@nullable String nameSpace, in JobInfo job, in JobWorkItem work);
    void cancel(@nullable String nameSpace, int jobId);
    void cancelAll();
    void cancelAllInNamespace(@nullable String nameSpace);
    List<JobInfo> getAllPendingJobsInNamespace(@nullable String nameSpace);
    @nullable JobInfo getPendingJob(@nullable String nameSpace, int jobId);
    int getPendingJobReason(@nullable String nameSpace, int jobId);

    // For amctl. Android has a shell command for each.

    /** Throws IllegalArgumentException if there is no such job, or it cannot run. */
    void executeRunCommand(String packageName, @nullable String nameSpace, int jobId, int level);
    /** Stops the running jobs of a package, or of all. Returns their names. */
    List<String> executeTimeoutCommand(@nullable String packageName, @nullable String nameSpace,
            boolean hasJobId, int jobId);
    /** Switches the CONDITION_ bits `on` and `off`, and returns those that then hold. */
    int changeConditions(int on, int off);
}
