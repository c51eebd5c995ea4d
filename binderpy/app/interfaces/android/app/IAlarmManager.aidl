package android.app;

import android.app.AlarmClockInfo;
import android.app.PendingIntent;
import android.os.IRemoteCallback;

/** Registered as "alarm". Times are milliseconds, on the clock that `type` names. */
interface IAlarmManager {
    const long WINDOW_EXACT = 0;
    const long WINDOW_HEURISTIC = -1;

    void set(int type, long triggerAtTime, long windowLength, in @nullable PendingIntent operation,
            String callingPackage);
    void setRepeating(int type, long triggerAtTime, long interval,
            in @nullable PendingIntent operation, String callingPackage);
    void setInexactRepeating(int type, long triggerAtTime, long interval,
            in @nullable PendingIntent operation, String callingPackage);
    void setTime(long millis);
    void setTimeZone(@nullable String zone);
    void remove(in @nullable PendingIntent operation);
    boolean canScheduleExactAlarms(String callingPackage);
    void setAllowWhileIdle(int type, long triggerAtTime, long windowLength,
            in @nullable PendingIntent operation, String callingPackage);
    void setAlarmClock(in AlarmClockInfo info, in @nullable PendingIntent operation,
            String callingPackage);
    @nullable AlarmClockInfo getNextAlarmClock();
    /** An alarm that calls a running process back, and is lost if the process dies. */
    void setListener(int type, long triggerAtTime, long windowLength, @nullable String tag,
            IRemoteCallback listener, String callingPackage);
    void removeListener(IRemoteCallback listener);
    void removeAll(String callingPackage);
}
