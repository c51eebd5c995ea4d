"""ParcelFileDescriptor's streams and status channel, with the facts that Android's CTS asserts."""

import os
import queue
import socket

import pytest
from support.parcels import open_descriptors, written

from binderpy import Handler, HandlerThread, IllegalStateException, Parcel, Parcelable
from binderpy import ParcelFileDescriptor as Pfd


@pytest.fixture(autouse=True)
def no_device_and_no_leak(tmp_path, monkeypatch):
    monkeypatch.setenv("BINDERPY_DEVICE", str(tmp_path / "absent"))
    before = open_descriptors()
    yield
    assert open_descriptors() <= before


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "clef \U0001d11e"
    path.write_bytes(b"abcd")
    return path


def test_a_wrapper_shares_its_descriptor_and_a_stream_closes_it(path):
    inner = Pfd.open(path, Pfd.MODE_READ_ONLY)
    wrapper = Pfd(inner)
    assert (wrapper.get_file_descriptor(), wrapper.get_stat_size()) == (inner.get_fd(), 4)
    assert repr(wrapper) == f"{{ParcelFileDescriptor: {inner.get_fd()}}}"
    assert wrapper.describe_contents() == Parcelable.CONTENTS_FILE_DESCRIPTOR
    with Pfd.AutoCloseInputStream(wrapper) as stream:
        assert (stream.readable(), stream.read()) == (True, b"abcd")
    assert inner.closed
    with pytest.raises(OSError, match="Closed"):
        Pfd.AutoCloseInputStream(inner).read(1)


def test_a_descriptor_is_closed_with_its_last_holder(path):
    wrapper = Pfd(Pfd.open(path, "r"))
    number = wrapper.get_fd()
    assert os.read(number, 1) == b"a"
    del wrapper
    with pytest.raises(OSError, match="Bad file descriptor"):
        Pfd.from_fd(number)


def test_copies_share_a_position_and_detaching_happens_once(path):
    first = Pfd.open(path, "r")
    parcel = Parcel()
    first.dup().write_to_parcel(parcel, Parcelable.PARCELABLE_WRITE_RETURN_VALUE)
    parcel.set_data_position(0)
    copies = [Pfd.from_fd(first.get_fd()), Pfd.dup(first.get_fd()), Pfd.create_from_parcel(parcel)]
    copies.append(Pfd.adopt_fd(first.detach_fd()))
    assert [os.read(copy.get_fd(), 1) for copy in copies] == [b"a", b"b", b"c", b"d"]
    with pytest.raises(IllegalStateException):
        first.detach_fd()


@pytest.mark.parametrize(
    ("more", "result"), [(0, b"Xbcd"), (Pfd.MODE_APPEND, b"abcdX"), (Pfd.MODE_TRUNCATE, b"X")]
)
def test_an_output_stream_writes_as_the_mode_says(path, more, result):
    mode = Pfd.MODE_READ_WRITE | Pfd.MODE_CREATE | more
    with Pfd.AutoCloseOutputStream(Pfd.open(path, mode)) as stream:
        assert (stream.writable(), stream.write(b"X")) == (True, 1)
    assert path.read_bytes() == result
    assert Pfd.parse_mode("w") == Pfd.MODE_WRITE_ONLY | Pfd.MODE_CREATE
    with (
        Pfd.AutoCloseOutputStream(Pfd.open(path, "r")) as stream,
        pytest.raises(OSError, match="Bad"),
    ):
        stream.write(b"X")


@pytest.mark.parametrize(
    ("kind", "copy"),
    [(socket.SOCK_STREAM, Pfd.from_socket), (socket.SOCK_DGRAM, Pfd.from_datagram_socket)],
)
def test_a_socket_is_copied(kind, copy):
    near, far = socket.socketpair(type=kind)
    with near, far, Pfd.AutoCloseInputStream(copy(near)) as stream:
        far.send(b"a")
        assert stream.read(1) == b"a"


@pytest.mark.parametrize("reliable", [False, True])
def test_a_normal_close_is_no_error(reliable):
    reader, writer = Pfd.create_reliable_pipe() if reliable else Pfd.create_pipe()
    os.write(writer.get_fd(), b"a")
    writer.close()
    assert reader.can_detect_errors() == reliable
    assert Pfd.AutoCloseInputStream(reader).read() == b"a"
    reader.check_error()


def test_an_error_comes_after_the_data_even_from_a_copy_that_was_sent():
    reader, writer = Pfd.create_reliable_pipe()
    parcel = Parcel()
    parcel.write_typed_object(writer, Parcelable.PARCELABLE_WRITE_RETURN_VALUE)
    parcel.set_data_position(0)
    received = parcel.read_typed_object(Pfd)
    parcel.recycle()
    os.write(received.get_fd(), b"a")
    received.close_with_error("disk full")
    with Pfd.AutoCloseInputStream(reader) as stream:
        assert (stream.read(1), os.read(reader.get_fd(), 1)) == (b"a", b"")
        for check in reader.check_error, stream.read:
            with pytest.raises(OSError, match="Remote error: disk full"):
                check()


def test_the_end_that_closes_first_is_the_one_that_is_heard():
    red, blue = Pfd.create_reliable_socket_pair()
    for _ in range(3):
        red.check_error()
    blue.close_with_error("blue")
    red.close_with_error("red")
    with pytest.raises(OSError, match="blue"):
        red.check_error()
    blue.check_error()


def test_a_leak_and_a_death_are_errors():
    reader = Pfd.create_reliable_pipe()[0]
    with reader, pytest.raises(OSError, match="leaked"):
        reader.check_error()
    reader, writer = Pfd.create_reliable_pipe()
    writer.write_to_parcel(Parcel(), Parcelable.PARCELABLE_WRITE_RETURN_VALUE)
    with reader, pytest.raises(OSError, match="dead"):
        reader.check_error()


def test_a_status_has_androids_bytes():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with ours, theirs, written("int", 1) as parcel:
        parcel.set_data_position(4)
        parcel.write_file_descriptor(1)
        parcel.write_file_descriptor(ours)
        parcel.set_data_position(0)
        Pfd.create_from_parcel(parcel).close_with_error("no")
        assert theirs.recv(99) == b"\0\0\0\1no"


def test_a_listener_hears_how_its_file_was_closed(path):
    thread, heard = HandlerThread("listener"), queue.SimpleQueue()
    thread.start()
    handler = Handler(thread.get_looper())

    def opened():
        return Pfd.open(path, Pfd.MODE_READ_WRITE, handler, heard.put)

    try:
        opened().close()
        assert heard.get(timeout=10) is None
        opened().close_with_error("torn")
        assert "torn" in str(heard.get(timeout=10))
        os.close(opened().detach_fd())
        assert isinstance(heard.get(timeout=10), Pfd.FileDescriptorDetachedException)
        Pfd.wrap(Pfd.open(path, "r"), handler, heard.put).close()
        assert heard.get(timeout=10) is None
    finally:
        thread.quit()
        thread.join()
