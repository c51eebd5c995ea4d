"""Tokens, exception headers, binders and descriptors in a Parcel."""

import copy
import gc
import os
import weakref
from unittest.mock import Mock

import pytest
from support.parcels import Handle, from_hex, open_descriptors, written

import binderpy as bp
from binderpy import BadParcelableException, Binder, Parcel, SecurityException
from binderpy.wire.exceptions import can_cross

NAME = "01000000 6100 0000"  # The string "a".


def test_the_token_has_policy_work_source_marker_and_descriptor():
    expected = bytes.fromhex(f"00000080 ffffffff 54535953 {NAME}")
    assert written("interface_token", "a").marshall() == expected


def test_any_policy_and_work_source_pass():
    parcel = from_hex(f"04000080 e8030000 54535953 {NAME}")
    parcel.enforce_interface("a")
    assert parcel.data_avail() == 0


@pytest.mark.parametrize(
    ("token", "words"),
    [
        (f"00000080 ffffffff 54535953 {NAME}", "this is b, and the call is for a"),
        ("00000080 ffffffff 58585858 01000000 6200 0000", "no interface token"),
        ("", "no interface token"),
    ],
)
def test_a_wrong_token_is_a_security_exception(token, words):
    with pytest.raises(SecurityException, match=f"incorrect interface.*{words}"):
        from_hex(token).enforce_interface("b")


def test_a_service_specific_exception_has_its_code_last():
    error = bp.ServiceSpecificException(7, "a")
    expected = f"f8ffffff {NAME} 00000000 07000000"
    assert written("exception", error).marshall() == bytes.fromhex(expected)
    with pytest.raises(bp.ServiceSpecificException) as caught:
        from_hex(expected).read_exception()
    for same in (caught.value, copy.copy(caught.value)):
        assert (same.error_code, same.message, str(same)) == (7, "a", "a")


@pytest.mark.parametrize("error", [ValueError(), bp.RuntimeException(), bp.DeadObjectException()])
def test_an_exception_with_no_code_is_raised_again(error):
    assert not can_cross(error)
    with pytest.raises(type(error)):
        Parcel().write_exception(error)


def test_a_remote_stack_trace_becomes_a_note():
    with pytest.raises(bp.IllegalStateException) as caught:
        from_hex(f"fbffffff ffffffff 0c000000 {NAME}").read_exception()
    assert (caught.value.message, caught.value.__notes__) == (None, ["Remote stack trace:\na"])


def test_strict_mode_reports_are_passed_over():
    parcel = from_hex("80ffffff 08000000 aaaaaaaa 05000000")
    parcel.read_exception()
    assert parcel.read_int() == 5


def test_an_unknown_exception_code_is_named():
    with pytest.raises(bp.RuntimeException, match="Unknown exception code: -77 msg a"):
        from_hex(f"b3ffffff {NAME} 00000000").read_exception()


def test_a_raised_header_does_not_keep_its_parcel_until_a_collection():
    parcel = written("exception", SecurityException())
    reference = weakref.ref(parcel)
    gc.disable()
    try:
        try:
            parcel.read_exception()
        except SecurityException:
            del parcel
        assert reference() is None
    finally:
        gc.enable()


def test_a_binder_is_readable_only_where_one_was_written():
    binder = Binder()
    parcel = written("strong_binder", binder)
    assert parcel.read_strong_binder() is binder
    with pytest.raises(BadParcelableException, match="no binder was written at position 0"):
        Parcel(bytes(parcel.data)).read_strong_binder()
    parcel.set_data_position(0)
    with pytest.raises(BadParcelableException, match="no file descriptor was written"):
        parcel.read_file_descriptor()


def test_the_stability_word_marks_a_proxy_and_is_checked():
    proxy = Handle(5)
    parcel = written("strong_binder", proxy)
    assert bytes(parcel.data) == bytes.fromhex(f"852a6873 13000000 05{'00' * 15} 0c000000")

    def read_with(stability):
        parcel.set_data_position(24)
        parcel.write_int(stability)
        parcel.set_data_position(0)
        return parcel.read_strong_binder()

    assert read_with(63)._binder_stability == 63
    with pytest.raises(BadParcelableException, match="stability 0"):
        read_with(0)


@pytest.fixture
def pipe():
    """A read end that does not block, and a Parcel with the only write end."""
    reader, writer = os.pipe2(os.O_NONBLOCK)
    parcels = [written("file_descriptor", writer)]
    os.close(writer)
    yield reader, parcels
    os.close(reader)


@pytest.mark.parametrize(
    "let_go",
    [
        Parcel.recycle,
        Parcel.__exit__,
        lambda parcel: parcel.set_data_size(20),
        lambda parcel: parcel.adopt(b"", {}, None),
    ],
)
def test_a_parcel_owns_a_copy_of_its_descriptor(pipe, let_go):
    reader, [parcel] = pipe
    assert parcel.has_file_descriptors()
    with pytest.raises(BlockingIOError):
        os.read(reader, 1)
    let_go(parcel)
    assert (os.read(reader, 1), parcel.has_file_descriptors()) == (b"", False)


def test_a_dropped_parcel_closes_its_descriptor(pipe):
    reader, parcels = pipe
    parcels.clear()
    assert os.read(reader, 1) == b""


def test_append_from_moves_objects_and_copies_descriptors(pipe):
    reader, [source] = pipe
    binder = Binder()
    source.set_data_position(24)
    source.write_binder_array([binder, Binder()])
    target = Parcel()
    target.write_int(1)
    target.append_from(source, 0, 24 + 4 + 28)
    source.recycle()

    assert sorted(target.objects) == [4, 32]
    target.set_data_position(4)
    with open(target.read_file_descriptor(), "wb") as file:
        file.write(b"x")
    assert (os.read(reader, 1), target.read_int(), target.read_strong_binder()) == (b"x", 2, binder)
    with pytest.raises(ValueError, match="do not lie within"):
        target.append_from(source, 0, 4)


def test_a_parcel_can_forbid_descriptors(pipe):
    reader, [source] = pipe
    parcel, count = Parcel(), open_descriptors()
    before = parcel.push_allow_fds(False)
    parcel.push_allow_fds(True)  # The stricter one holds.
    with pytest.raises(bp.RuntimeException, match="Not allowed to write file descriptors"):
        parcel.write_file_descriptor(reader)
    with pytest.raises(bp.RuntimeException, match="Not allowed to write file descriptors"):
        parcel.append_from(source, 0, 24)
    assert (open_descriptors(), parcel.data_size()) == (count, 0)
    parcel.restore_allow_fds(before)
    parcel.write_file_descriptor(reader)
    assert parcel.has_file_descriptors()


def test_recycling_releases_the_lease_once_and_leaves_a_usable_parcel():
    parcel, lease = Parcel.obtain(), Mock()
    parcel.adopt(b"\1\0\0\0", {}, lease)
    parcel.recycle()
    parcel.recycle()
    lease.release.assert_called_once_with()
    parcel.write_int(2)
    assert parcel.marshall() == b"\2\0\0\0"
