package android.app;

import android.app.Notification;
import android.app.NotificationChannel;
import android.service.notification.StatusBarNotification;

/** Registered as "notification". `pkg` is the caller's package. */
interface INotificationManager {
    void enqueueNotificationWithTag(String pkg, @nullable String tag, int id,
            in Notification notification);
    void cancelNotificationWithTag(String pkg, @nullable String tag, int id);
    void cancelAllNotifications(String pkg);
    List<StatusBarNotification> getAppActiveNotifications(String pkg);
    boolean areNotificationsEnabled(String pkg);

    void createNotificationChannels(String pkg, in List<NotificationChannel> channels);
    @nullable NotificationChannel getNotificationChannel(String pkg, String channelId);
    List<NotificationChannel> getNotificationChannels(String pkg);
    void deleteNotificationChannel(String pkg, String channelId);
}
