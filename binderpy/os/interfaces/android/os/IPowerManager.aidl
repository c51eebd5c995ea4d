package android.os;

/** Registered as "power". `lock` is a token of the holder's, so a wake lock ends with its process. */
interface IPowerManager {
    void acquireWakeLock(IBinder lock, int flags, String tag, String packageName);
    void releaseWakeLock(IBinder lock);
    boolean isIgnoringBatteryOptimizations(String packageName);
}
