package android.app;

import android.app.ContentProviderHolder;
import android.app.ResultInfo;
import android.content.IIntentReceiver;
import android.content.Intent;
import android.content.pm.ActivityInfo;
import android.content.pm.ApplicationInfo;
import android.content.pm.ProviderInfo;
import android.content.pm.ServiceInfo;
import android.os.Bundle;

/** What the activity manager asks of an app's process. It never waits for a lifecycle call. */
interface IApplicationThread {
    oneway void bindApplication(String processName, in ApplicationInfo info,
            in List<ProviderInfo> providers);
    oneway void scheduleCrash(String msg, String exceptionName);
    oneway void scheduleTrimMemory(int level);

    /** Served by ApplicationThread, in binderpy/app/runtime/application_thread.py. */
    oneway void scheduleCreateService(IBinder token, in ServiceInfo info);
    /** Served by ApplicationThread too. It ends in the service's on_start_command. */
    oneway void scheduleServiceArgs(IBinder token, boolean taskRemoved, int startId, int flags,
            in @nullable Intent args);
    oneway void scheduleBindService(IBinder token, in Intent intent, boolean rebind);
    oneway void scheduleUnbindService(IBinder token, in Intent intent);
    oneway void scheduleStopService(IBinder token);
    oneway void scheduleTimeoutService(IBinder token, int startId);

    // Android has packed these into one scheduleTransaction since release 9.
    oneway void scheduleLaunchActivity(IBinder token, in Intent intent, in ActivityInfo info,
            in @nullable Bundle state, in List<ResultInfo> results, in List<Intent> newIntents);
    oneway void scheduleStartActivity(IBinder token);
    oneway void scheduleResumeActivity(IBinder token, in List<ResultInfo> results,
            in List<Intent> newIntents);
    oneway void schedulePauseActivity(IBinder token, boolean finished);
    oneway void scheduleStopActivity(IBinder token);
    oneway void scheduleDestroyActivity(IBinder token);
    /** A tap on the button of this name; with null, the back key. */
    oneway void dispatchInputEvent(IBinder token, int eventId, @nullable String button);

    /** `deliveryId` comes back in finishReceiver. 0: nobody waits for this receiver. */
    oneway void scheduleReceiver(in Intent intent, in ActivityInfo info, int resultCode,
            @nullable String data, in @nullable Bundle extras, boolean ordered, long deliveryId);
    oneway void scheduleRegisteredReceiver(IIntentReceiver receiver, in Intent intent,
            int resultCode, @nullable String data, in @nullable Bundle extras, boolean ordered,
            boolean sticky, long deliveryId);

    oneway void scheduleInstallProvider(in ProviderInfo provider);
    /** `holder` is null if the provider's process failed to publish it. */
    oneway void notifyContentProviderPublishStatus(long request,
            in @nullable ContentProviderHolder holder);

    String dumpService(IBinder token, in String[] args);
}
