"""Users keep what `amctl aidl -o` wrote, so it must run on every later release.

The files in support/written_by_first_release are never regenerated.
"""

from support.aidl import Values, call_every_method
from support.written_by_first_release.i_kept import IKept

from binderpy.marshalling import permission_enforcer


def test_files_written_by_the_first_release_still_work(monkeypatch):
    monkeypatch.setattr(permission_enforcer, "caller_has", lambda permission: True)
    for seed in range(5):
        assert len(call_every_method(IKept, Values(seed))) == 3
    assert IKept.Stub().get_interface_hash() == "h"
