"""Two buttons: `now` makes a backup, and `later` sets an alarm for one in an hour."""

from binderpy import Activity, AlarmManager, Intent, Log, PendingIntent, SystemClock

from .alarm_receiver import AlarmReceiver
from .backup_service import BackupService


class BackupActivity(Activity):
    def on_click(self, name):
        if name == "now":  # An app on the screen may always start a foreground service.
            self.start_foreground_service(Intent(self, BackupService))
        elif name == "later":
            self.set_alarm()
        return name in ("now", "later")

    def set_alarm(self):
        alarms = self.get_system_service(AlarmManager)
        if not alarms.can_schedule_exact_alarms():  # An inexact alarm could not start the service.
            Log.w("Backup", "Allow alarms in the settings first")
            return
        intent = Intent(self, AlarmReceiver)
        operation = PendingIntent.get_broadcast(self, 0, intent, PendingIntent.FLAG_IMMUTABLE)
        due = SystemClock.elapsed_realtime() + AlarmManager.INTERVAL_HOUR
        alarms.set_exact_and_allow_while_idle(AlarmManager.ELAPSED_REALTIME_WAKEUP, due, operation)
