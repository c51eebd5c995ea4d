"""Starts the service from the background. That is allowed for 10 s after an exact alarm."""

from binderpy import BroadcastReceiver, Intent

from .backup_service import BackupService


class AlarmReceiver(BroadcastReceiver):
    def on_receive(self, context, intent):
        context.start_foreground_service(Intent(context, BackupService))
