from binderpy import Activity, Log


class KettleActivity(Activity):
    def on_click(self, name):
        Log.i("Kettle", f"the user wants {name}")
        # Task 2: start KettleService, and give it `name` as the extra "drink".
