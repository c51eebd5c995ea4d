from binderpy import Activity, Intent, Log

from .kettle_service import KettleService


class KettleActivity(Activity):
    def on_click(self, name):
        Log.i("Kettle", f"the user wants {name}")
        self.start_service(Intent(self, KettleService).put_extra("drink", name))
