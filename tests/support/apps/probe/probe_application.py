from binderpy import Application, Log


class ProbeApplication(Application):
    def attach_base_context(self, base):
        super().attach_base_context(base)
        Log.i("Probe", "attachBaseContext")

    def on_create(self):
        Log.i("Probe", "Application.onCreate")
