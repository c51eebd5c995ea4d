"""A foreground service. When its work is done, it has another app write that in a journal."""

from binderpy import ComponentName, Handler, Intent, Log, Notification, NotificationManager, Service

from .backup_application import CHANNEL

JOURNAL = ComponentName("com.example.worker", "com.example.worker.JournalService")
RUNNING_ID, DONE_ID = 1, 2
WORK_MILLIS = 30_000  # A delay stands for the work.


class BackupService(Service):
    def on_start_command(self, intent, flags, start_id):
        self.start_foreground(RUNNING_ID, self.notification("Backing up"))
        Handler(self.get_main_looper()).post_delayed(lambda: self.finish(start_id), WORK_MILLIS)
        return Service.START_REDELIVER_INTENT

    def finish(self, start_id):
        journal = self.get_package_manager().get_service_info(JOURNAL)  # This needs <queries>.
        entry = Intent().set_component(journal.get_component_name())
        self.start_service(entry.put_extra("line", "backed up"))
        manager = self.get_system_service(NotificationManager)
        manager.notify(DONE_ID, self.notification("Backup done"))
        Log.i("Backup", "done")
        self.stop_self(start_id)

    def notification(self, title):
        builder = Notification.Builder(self, CHANNEL).set_small_icon("ic_backup")
        return builder.set_content_title(title).build()
