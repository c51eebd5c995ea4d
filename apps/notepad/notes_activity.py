"""Shows the notes. It keeps its cursor open while it is started, as a list on a screen does."""

from binderpy import Activity, Log

from .contract import NOTES


class NotesActivity(Activity):
    def on_start(self):
        super().on_start()
        self.cursor = self.get_content_resolver().query(NOTES, ["text"])
        Log.i("Notepad", f"showing {[text for (text,) in self.cursor]}")

    def on_stop(self):
        super().on_stop()
        self.cursor.close()  # From here on, the provider's death does not kill this process.
