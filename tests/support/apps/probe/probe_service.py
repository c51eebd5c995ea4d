"""A service that logs its callbacks, and runs whatever code a test sends it."""

import binderpy
from binderpy import Log, Service, aidl

IProbe = aidl.load("com.example.probe.IProbe")

count = 0


def run(code, service):
    names = {name: getattr(binderpy, name) for name in binderpy.__all__ if name in code}
    names.update(service=service, IProbe=IProbe, ProbeService=ProbeService, result=None)
    exec(code, names)
    return names["result"]


class Probe(IProbe.Stub):
    def __init__(self, service):
        self.service = service

    def run(self, code):
        return repr(run(code, self.service))

    def increment(self):
        global count
        count += 1
        return count


class Base(Service):
    def on_create(self):
        Log.i("Probe", "onCreate")

    def on_start_command(self, intent, flags, start_id):
        job = intent and intent.get_int_extra("job", 0)
        Log.i("Probe", f"onStartCommand({job}, {flags}, {start_id})")
        if intent is None:
            return Service.START_STICKY
        run(intent.get_string_extra("run") or "", self)
        return intent.get_int_extra("mode", Service.START_STICKY)

    def on_bind(self, intent):
        Log.i("Probe", "onBind")
        code = intent.get_string_extra("run")
        return Probe(self) if code is None else run(code, self)

    def on_unbind(self, intent):
        Log.i("Probe", "onUnbind")
        return True

    def on_rebind(self, intent):
        Log.i("Probe", f"onRebind({intent.get_int_extra('job', 0)})")

    def on_destroy(self):
        Log.i("Probe", "onDestroy")

    def dump(self, fd, writer, args):
        writer.write(f"count={count} args={args}\n")


class ProbeService(Base):
    class Remote(Base):
        pass

    class Third(Base):
        pass

    class Isolated(Base):
        pass
