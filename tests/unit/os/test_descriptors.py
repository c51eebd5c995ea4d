"""ParcelFileDescriptor and SharedMemory within one process."""

import os

import pytest
from support.parcels import open_descriptors, written

from binderpy import (
    BadParcelableException,
    Bundle,
    IllegalArgumentException,
    IllegalStateException,
    Parcel,
    ParcelFileDescriptor,
    SharedMemory,
)


@pytest.fixture(autouse=True)
def no_leak():
    before = open_descriptors()
    yield
    assert open_descriptors() <= before


@pytest.mark.parametrize(
    ("mode", "result"), [("w", "Xbc"), ("wt", "X"), ("wa", "abcX"), ("rw", "Xbc"), ("rwt", "X")]
)
def test_open_modes(tmp_path, mode, result):
    path = tmp_path / "a file"
    path.write_text("abc")
    with ParcelFileDescriptor.open(path, mode) as file:
        os.write(file.fileno(), b"X")
        assert file.get_stat_size() == len(result)
    assert path.read_text() == result


def test_open_refuses_what_java_refuses(tmp_path):
    with pytest.raises(FileNotFoundError):
        ParcelFileDescriptor.open(tmp_path / "absent", ParcelFileDescriptor.MODE_READ_WRITE)
    with pytest.raises(IllegalArgumentException, match="Must specify MODE_READ_ONLY"):
        ParcelFileDescriptor.open(tmp_path / "absent", ParcelFileDescriptor.MODE_CREATE)
    with pytest.raises(IllegalArgumentException, match="Bad mode: rb"):
        ParcelFileDescriptor.open(tmp_path / "absent", "rb")


def test_a_copy_outlives_its_original():
    first, second = ParcelFileDescriptor.create_socket_pair()
    with first:
        copies = [first.dup(), ParcelFileDescriptor.dup(first.get_fd())]
    for each in copies:
        os.write(each.fileno(), b"x")
    assert (os.read(second.fileno(), 2), second.get_stat_size()) == (b"xx", -1)
    first.close()
    with pytest.raises(IllegalStateException, match="Already closed"):
        written("typed_object", first)


def test_only_a_return_value_is_closed_by_writing_it():
    _, writer = ParcelFileDescriptor.create_pipe()
    parcel = written("typed_object", writer)
    assert not writer.closed
    assert Bundle({"in": [writer]}).has_file_descriptors()
    parcel.write_typed_object(writer, 1)
    assert writer.closed


def test_mappings_share_memory_and_outlive_the_descriptor():
    with SharedMemory.create("n" * 300, 5000) as memory:
        copy = written("typed_object", memory).read_typed_object(SharedMemory)
        writable = memory.map_read_write()
    with writable, copy.map(SharedMemory.PROT_READ, 0, 2) as readable:
        writable[:2] = b"ab"
        assert (readable[:], copy.get_size()) == (b"ab", 5000)
    with pytest.raises(IllegalStateException, match="closed"):
        memory.map_read_only()


def test_protection_only_tightens_and_spares_earlier_mappings():
    both = SharedMemory.PROT_READ | SharedMemory.PROT_WRITE
    with SharedMemory.create(None, 1) as memory, memory.map_read_write() as earlier:
        assert memory.set_protect(both)
        assert not memory.set_protect(SharedMemory.PROT_NONE)
        assert memory.set_protect(SharedMemory.PROT_READ)
        assert not memory.set_protect(both)
        with pytest.raises(PermissionError):
            memory.map_read_write()
        with pytest.raises(PermissionError):
            os.ftruncate(memory.fileno(), 0)
        earlier[0] = 7
        assert memory.map_read_only()[0] == 7


def test_bad_regions_are_refused():
    with pytest.raises(IllegalArgumentException, match="greater than zero"):
        SharedMemory.create("empty", 0)
    with pytest.raises(IllegalArgumentException, match="must not exceed"):
        SharedMemory.create("small", 1).map(SharedMemory.PROT_READ, 0, 2)
    with pytest.raises(IllegalArgumentException, match="not a valid ashmem fd"):
        SharedMemory.from_file_descriptor(ParcelFileDescriptor.open(__file__, "r"))
    with pytest.raises(BadParcelableException, match="no file descriptor"):
        SharedMemory.create_from_parcel(Parcel(bytes(24)))
