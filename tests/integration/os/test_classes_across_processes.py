"""What needs a second process: an app's class loader, blobs and reliable pipes."""

import os

import pytest
from support import probe
from support.parcels import Box

from binderpy import Bundle, Message, Messenger, Parcel, ParcelFileDescriptor

INBOX = """
import dataclasses

@parcelable("test.Box")
@dataclasses.dataclass
class Box:
    value: object

def handle(msg):
    data = msg.get_data()
    if msg.what:
        data.set_class_loader(service.get_class_loader())
    try:
        Log.i("Probe", f"outcome {msg.what}: {data.get_parcelable('box').value}")
    except BadParcelableException as error:
        Log.i("Probe", f"outcome {msg.what}: {error}")

class Desk(Binder):
    def on_transact(self, code, data, reply, flags):
        if code != 1:
            return super().on_transact(code, data, reply, flags)
        reply.write_blob(data.read_blob()[::-1])
        reader, self.writer = ParcelFileDescriptor.create_reliable_pipe()
        reply.write_typed_object(reader, Parcelable.PARCELABLE_WRITE_RETURN_VALUE)
        inbox = Messenger(Handler(service.get_main_looper(), handle))
        reply.write_strong_binder(inbox.get_binder())
        return True

    def dump(self, fd, writer, args):
        writer.write(f"dumped {args}")

service.on_bind = lambda intent: Desk()
"""


def test_loaders_blobs_dumps_and_a_death_behind_a_reliable_pipe(device):
    device.install(probe.FOLDER)
    device.bind(probe.MAIN, probe.IProbe).run(INBOX)
    desk = device.bind(probe.intent().set_action("desk"))
    larger_than_the_buffer = os.urandom(2_000_000)
    with Parcel() as data, Parcel() as reply:
        data.write_blob(larger_than_the_buffer)
        desk.transact(1, data, reply)
        assert reply.read_blob() == larger_than_the_buffer[::-1]
        pipe = reply.read_typed_object(ParcelFileDescriptor)
        inbox = Messenger(reply.read_strong_binder())

    for what, expected in enumerate(["ClassNotFoundException when unmarshalling: test.Box", "42"]):
        message = Message.obtain(None, what)
        message.set_data(Bundle({"box": Box(42)}))
        inbox.send(message)
        assert f": {expected}" in device.wait_for_log(f"outcome {what}:")

    reader, writer = ParcelFileDescriptor.create_pipe()
    with writer:
        desk.dump_async(writer.get_fd(), ["a"])
    with ParcelFileDescriptor.AutoCloseInputStream(reader) as stream:
        assert stream.read() == b"dumped ['a']"

    pipe.check_error()
    device.kill(probe.PACKAGE)
    with pipe, pytest.raises(OSError, match="Remote side is dead"):
        pipe.check_error()
