"""Creates the channel in every process, before any component can post a notification."""

from binderpy import Application, NotificationChannel, NotificationManager

CHANNEL = "backups"


class BackupApplication(Application):
    def on_create(self):
        channel = NotificationChannel(CHANNEL, "Backups", NotificationManager.IMPORTANCE_LOW)
        self.get_system_service(NotificationManager).create_notification_channel(channel)
