package android.app;

import android.app.ApplicationExitInfo;
import android.app.ContentProviderHolder;
import android.app.IApplicationThread;
import android.app.IOutcomeObserver;
import android.app.IServiceConnection;
import android.app.Notification;
import android.app.RunningAppProcessInfo;
import android.app.RunningServiceInfo;
import android.content.ComponentName;
import android.content.IIntentReceiver;
import android.content.Intent;
import android.content.IntentFilter;
import android.net.Uri;
import android.os.Bundle;
import android.os.IRemoteCallback;

/**
 * What apps and the shell ask of the activity manager. It is registered as "activity".
 *
 * A call runs the proxy's method of the same name, and arrives in ActivityManagerService, in
 * system_server/am/activity_manager_service.py.
 */
interface IActivityManager {
    // Processes

    /** Served by ActivityManagerService.attach_application, in system_server. */
    void attachApplication(IApplicationThread app, long startSeq);
    /** For a client that the zygote did not fork, such as a test. Android has none. */
    void attachOutsideProcess(IApplicationThread app, String processName);
    /** The last three describe the first exception in the chain of causes. */
    void handleApplicationCrash(IApplicationThread app, String summary, String stackTrace,
            String rootCause, String throwFileName, int throwLineNumber);

    // A service's clients

    /**
     * Sent by the proxy's start_service, and served by ActivityManagerService.start_service.
     * A refusal comes back as a name in the package "!", "!!", "?", "??" or "?!".
     */
    @nullable ComponentName startService(@nullable IApplicationThread caller, in Intent service,
            @nullable String resolvedType, boolean requireForeground, String callingPackage);
    int stopService(@nullable IApplicationThread caller, in Intent service,
            @nullable String resolvedType);
    /** `observer`, for Device.bind, hears if the service crashes or is brought down. */
    int bindService(IApplicationThread caller, in Intent service, @nullable String resolvedType,
            IServiceConnection connection, long flags, String callingPackage,
            @nullable IOutcomeObserver observer);
    boolean unbindService(IServiceConnection connection);

    // The service itself. `token` is its ServiceRecord.

    const int SERVICE_DONE_EXECUTING_ANON = 0;
    const int SERVICE_DONE_EXECUTING_START = 1;
    const int SERVICE_DONE_EXECUTING_STOP = 2;

    /** Two-way here, so that it cannot be overtaken by the process's death. */
    void serviceDoneExecuting(IBinder token, int type, int startId, int res);
    void publishService(IBinder token, in Intent intent, @nullable IBinder service);
    void unbindFinished(IBinder token, in Intent service);
    boolean stopServiceToken(IBinder token, int startId);
    void setServiceForeground(IBinder token, int id, in @nullable Notification notification,
            int flags, int foregroundServiceType);
    int getForegroundServiceType(IBinder token);

    // Broadcasts

    /** `observer`, for `amctl broadcast`, hears the result and who missed the broadcast. */
    void broadcastIntent(@nullable IApplicationThread caller, String callingPackage,
            in Intent intent, @nullable String resolvedType, @nullable IIntentReceiver resultTo,
            int resultCode, @nullable String resultData, in @nullable Bundle resultExtras,
            in @nullable String[] requiredPermissions, boolean ordered, boolean sticky,
            @nullable IOutcomeObserver observer);
    /** Removes a sticky broadcast. */
    void unbroadcastIntent(in Intent intent);
    /** Returns a sticky broadcast that matches. */
    @nullable Intent registerReceiver(IApplicationThread caller, String callingPackage,
            @nullable IIntentReceiver receiver, in IntentFilter intentFilter,
            @nullable String requiredPermission, int flags);
    void unregisterReceiver(IIntentReceiver receiver);
    /** Two-way here, so that it cannot be overtaken by the process's death. */
    void finishReceiver(IApplicationThread who, long deliveryId, int resultCode,
            @nullable String resultData, in @nullable Bundle resultExtras, boolean abort);

    // PendingIntents. `sender` is a PendingIntentRecord.

    /** `token` is the activity that gets the result. Only activities take several Intents. */
    @nullable IBinder getIntentSender(int type, String packageName, @nullable IBinder token,
            int requestCode, in Intent[] intents, in @nullable String[] resolvedTypes, int flags);
    void cancelIntentSender(IBinder sender);
    /** False: it has been cancelled. */
    boolean sendIntentSender(IBinder sender, int code, in @nullable Intent intent,
            @nullable String resolvedType, @nullable IIntentReceiver finished,
            @nullable String requiredPermission, in @nullable Bundle options);
    Bundle getInfoForIntentSender(IBinder sender);

    // Looking and killing

    List<RunningServiceInfo> getServices(int maxNum);
    List<RunningAppProcessInfo> getRunningAppProcesses();
    /** Newest first. A null package is the caller's uid; 0 is any pid, or no limit. */
    List<ApplicationExitInfo> getHistoricalProcessExitReasons(@nullable String packageName,
            int pid, int maxNum);
    void forceStopPackage(String packageName);
    /** With no package, every app's. */
    void killBackgroundProcesses(@nullable String packageName);
    /** Crashes the process with this pid, or else one of the package's. Returns its pid, or 0. */
    int crashApplication(int pid, @nullable String packageName, String message);

    // Content providers

    /** If the provider has yet to start, notifyContentProviderPublishStatus brings `request`. */
    @nullable ContentProviderHolder getContentProvider(IApplicationThread caller,
            String callingPackage, String name, boolean stable, long request);
    void publishContentProviders(IApplicationThread caller,
            in List<ContentProviderHolder> providers);
    /** Adds a stable reference. False: the provider has died. */
    boolean refContentProvider(IBinder connection);
    void removeContentProvider(IBinder connection, boolean stable);
    void unstableProviderDied(IApplicationThread caller, IBinder connection);
    void getMimeTypeFilterAsync(IApplicationThread caller, in Uri uri, IRemoteCallback callback);

    // For amctl and tests. Android has none of these.

    /** startService, whose observer hears when onStartCommand has returned. */
    @nullable ComponentName startServiceAndObserve(in Intent service,
            @nullable String resolvedType, boolean requireForeground, IOutcomeObserver observer);
    /** Does what lmkd would, and returns what it killed. */
    List<RunningAppProcessInfo> killForLowMemory(int count, int minAdj);
    /** False: the process is still attached after that much real time. */
    boolean waitForProcessDeath(int pid, int timeoutMillis);

    /** The binder that a running service has published for this Intent, without a bind. */
    @nullable IBinder peekService(in Intent service, @nullable String resolvedType);

    // Isolated services

    /** bindService, for one of the many instances that an isolated service can have. */
    int bindServiceInstance(IApplicationThread caller, in Intent service,
            @nullable String resolvedType, IServiceConnection connection, long flags,
            String instanceName, String callingPackage);
    void updateServiceGroup(IServiceConnection connection, int group, int importance);
}
