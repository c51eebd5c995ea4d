package android.app;

import android.app.IApplicationThread;
import android.app.IOutcomeObserver;
import android.content.ComponentName;
import android.content.Intent;
import android.os.Bundle;

/** Activities and tasks. It is registered as "activity_task". A `token` is an ActivityRecord. */
interface IActivityTaskManager {
    /** Returns a START_ code. `launched`, for `amctl start -W`, hears the end of the launch. */
    int startActivity(@nullable IApplicationThread caller, String callingPackage, in Intent intent,
            @nullable String resolvedType, @nullable IBinder resultTo, int requestCode,
            @nullable IOutcomeObserver launched);

    // An activity, about itself

    const int DONT_FINISH_TASK = 0;
    const int FINISH_AFFINITY = 1;
    const int FINISH_TASK = 2;

    boolean finishActivity(IBinder token, int code, in @nullable Intent data, int finishTask);
    boolean moveActivityTaskToBack(IBinder token, boolean nonRoot);
    int getTaskForActivity(IBinder token, boolean onlyRoot);
    @nullable ComponentName getCallingActivity(IBinder token);

    /** Oneway on Android, where it could be overtaken by the next report. */
    void activityIdle(IBinder token);
    void activityPaused(IBinder token);
    void activityStopped(IBinder token, in @nullable Bundle state);
    void activityDestroyed(IBinder token);
    void finishInputEvent(int eventId, boolean handled, @nullable String similarButton);

    // What a user does with a screen. Of these, Android has only removeTask.

    /** A tap on the button of this name; with null, the back key. */
    void injectInputEvent(@nullable String button, IOutcomeObserver handled);
    void goHome();
    /** The ids of the tasks, or of one package's, front first. */
    int[] getTaskIds(@nullable String packageName);
    boolean removeTask(int taskId);
    /** `atRest` hears when no activity is between two states. */
    void notifyAtRest(IOutcomeObserver atRest);

    /** Starts each from the one before it. Returns the first failure, or the last result. */
    int startActivities(IApplicationThread caller, String callingPackage, in Intent[] intents,
            in @nullable String[] resolvedTypes, @nullable IBinder resultTo);
}
