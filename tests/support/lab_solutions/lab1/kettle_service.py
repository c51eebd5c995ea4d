from binderpy import Log, Service


class KettleService(Service):
    def on_create(self):
        Log.i("Kettle", "the service is created")

    def on_start_command(self, intent, flags, start_id):
        Log.i("Kettle", f"order {start_id}: {intent.get_string_extra('drink')}")
        return Service.START_NOT_STICKY

    def on_bind(self, intent):
        return None  # This service is only started. Nobody can bind to it.
