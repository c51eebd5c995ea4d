"""Users keep what `amctl aidl -o` wrote, so it must run on every later release.

The files in support/written_by_first_release are never regenerated.
"""

from support.aidl import Values, call_every_method, serve
from support.written_by_first_release.i_kept import IKept
from support.written_by_first_release.i_relay import IRelay

from binderpy import Intent, Message
from binderpy.ipc import permission_enforcer
from binderpy.os.interfaces.i_messenger import IMessenger


def test_files_written_by_the_first_release_still_work(monkeypatch):
    monkeypatch.setattr(permission_enforcer, "caller_has", lambda permission: True)
    for seed in range(5):
        assert len(call_every_method(IKept, Values(seed))) == 3
    assert IKept.Stub().get_interface_hash() == "h"


def test_a_kept_file_still_finds_the_systems_own_interfaces_and_parcelables():
    def forward(to, message, intent):
        message.arg1 = intent.get_int_extra("n", 0)
        to.send(message)
        return to

    received = []
    inbox = serve(IMessenger, send=received.append)
    relay = serve(IRelay, forward=forward)
    returned = relay.forward(inbox, Message.obtain(None, 7), Intent().put_extra("n", 3))
    assert [(message.what, message.arg1) for message in received] == [(7, 3)]
    assert isinstance(returned, IMessenger)
    assert returned.as_binder() is inbox.as_binder()
