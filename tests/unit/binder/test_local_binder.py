"""A Binder outside any call, with the facts that Android's CTS asserts."""

import io
import os
from contextlib import suppress

import pytest

from binderpy import Binder, IBinder, IllegalStateException, Parcel, Process
from binderpy.binder import identity


@pytest.fixture(autouse=True)
def outside_a_call(monkeypatch):
    monkeypatch.setattr(identity.thread, "caller", None)


def test_a_local_binder_lives_and_is_called_by_its_own_process():
    binder = Binder()
    assert (Binder.get_calling_pid(), Binder.get_calling_uid()) == (os.getpid(), Process.my_uid())
    assert not Binder.is_directly_handling_transaction()
    binder.link_to_death(print, 0)
    assert all([binder.is_binder_alive(), binder.ping_binder(), binder.unlink_to_death(input, 0)])
    assert IBinder.get_suggested_max_ipc_size_bytes() == 65536
    assert Binder.flush_pending_commands() is None


def test_a_binder_has_the_interface_that_was_attached_last():
    binder, owner = Binder(), object()
    assert binder.get_interface_descriptor() is None
    for name in "a", "b":
        binder.attach_interface(owner, name)
    assert binder.get_interface_descriptor() == "b"
    assert (binder.query_local_interface("a"), binder.query_local_interface("b")) == (None, owner)


@pytest.mark.parametrize(
    ("clears", "restored", "known"),
    [
        (0, [], False),
        (1, [], True),
        (1, [0], False),
        (2, [1, 0], False),
        (2, [0], False),
        (2, [0, 1], True),
        (2, [1], True),
    ],
)
def test_the_calling_uid_is_known_only_while_the_identity_is_cleared(clears, restored, known):
    tokens, uid = [Binder.clear_calling_identity() for _ in range(clears)], None
    assert all(token > 0 for token in tokens)
    for index in restored:
        Binder.restore_calling_identity(tokens[index])
    with suppress(IllegalStateException):
        uid = Binder.get_calling_uid_or_throw()
    assert uid == (Process.my_uid() if known else None)


def test_a_clean_identity_lasts_for_one_action():
    with identity.called_by(1, 12345):
        assert Binder.with_clean_calling_identity(Binder.get_calling_pid) == os.getpid()
        assert Binder.get_calling_uid() == 12345


def test_dumps_and_shell_commands():
    class Talks(Binder):
        def dump(self, fd, writer, args):
            super().dump(fd, writer, args)
            writer.write(" ".join(args))

    reader, writer = os.pipe()
    Binder().dump(writer, ["ignored"])
    Talks().dump(writer, ["one", ""])
    Talks().dump_async(writer, ["two"])
    os.close(writer)
    with open(reader) as file:
        assert file.read() == "one two"
    err = io.StringIO()
    assert Binder().handle_shell_command(io.StringIO(), io.StringIO(), err, ["4"]) == 0
    assert "No shell command" in err.getvalue()


def test_the_codes_that_every_binder_answers():
    binder, extension = Binder("a.I"), Binder()
    binder.set_extension(extension)
    for code, read, expected in [
        (IBinder.INTERFACE_TRANSACTION, Parcel.read_string, "a.I"),
        (IBinder.EXTENSION_TRANSACTION, Parcel.read_strong_binder, binder.get_extension()),
        (IBinder.DEBUG_PID_TRANSACTION, Parcel.read_int, binder.get_debug_pid()),
        (IBinder.PING_TRANSACTION, Parcel.data_size, 0),
    ]:
        reply = Parcel()
        assert binder.transact(code, Parcel(), reply, IBinder.FLAG_CLEAR_BUF)
        assert read(reply) == expected
    for code in IBinder.FIRST_CALL_TRANSACTION, IBinder.LAST_CALL_TRANSACTION:
        assert not binder.transact(code, Parcel(), None)
    codes = IBinder.DUMP_TRANSACTION, IBinder.SHELL_COMMAND_TRANSACTION
    assert [code.to_bytes(4, "big") for code in codes] == [b"_DMP", b"_CMD"]
