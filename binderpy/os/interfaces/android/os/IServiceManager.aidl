package android.os;

import android.os.ConnectionInfo;
import android.os.IClientCallback;
import android.os.IServiceCallback;
import android.os.Service;
import android.os.ServiceDebugInfo;

/**
 * The name registry at handle 0. The numbers are Android 14's, and later methods come at the end.
 * `native/api_levels.py` translates the numbers of a program that was built for another release.
 */
interface IServiceManager {
    const int DUMP_FLAG_PRIORITY_CRITICAL = 1;
    const int DUMP_FLAG_PRIORITY_HIGH = 2;
    const int DUMP_FLAG_PRIORITY_NORMAL = 4;
    const int DUMP_FLAG_PRIORITY_DEFAULT = 8;
    const int DUMP_FLAG_PRIORITY_ALL = 15;
    const int FLAG_IS_LAZY_SERVICE = 1 << 30;

    /** Neither of these two waits. For a missing name, getService has init start a lazy HAL. */
    @nullable IBinder getService(@utf8InCpp String name) = 0;
    @nullable IBinder checkService(@utf8InCpp String name) = 1;

    void addService(@utf8InCpp String name, @nullable IBinder service, boolean allowIsolated,
            int dumpPriority) = 2;

    /** The sorted names whose priority has a bit of dumpPriority. */
    @utf8InCpp String[] listServices(int dumpPriority) = 3;

    void registerForNotifications(@utf8InCpp String name, @nullable IServiceCallback callback) = 4;
    void unregisterForNotifications(@utf8InCpp String name, @nullable IServiceCallback callback) = 5;

    /** Whether a VINTF manifest has this name, which is written package.IFoo/instance. */
    boolean isDeclared(@utf8InCpp String name) = 6;
    @utf8InCpp String[] getDeclaredInstances(@utf8InCpp String iface) = 7;

    /** The device has no APEX and no HAL on another machine, so these three find nothing. */
    @nullable @utf8InCpp String updatableViaApex(@utf8InCpp String name) = 8;
    @utf8InCpp String[] getUpdatableNames(@utf8InCpp String apexName) = 9;
    @nullable ConnectionInfo getConnectionInfo(@utf8InCpp String name) = 10;

    /** Only the process that added the service may ask to hear of its clients. */
    void registerClientCallback(@utf8InCpp String name, @nullable IBinder service,
            @nullable IClientCallback callback) = 11;

    /** Takes a name away, if the caller added it and no client holds the binder. */
    void tryUnregisterService(@utf8InCpp String name, @nullable IBinder service) = 12;

    ServiceDebugInfo[] getServiceDebugInfo() = 13;

    Service getService2(@utf8InCpp String name) = 14;
    Service checkService2(@utf8InCpp String name) = 15;
}
