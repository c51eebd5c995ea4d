"""SharedMemory: memory that several processes map, for what is too large for a transaction."""

import mmap
import os
from typing import Self

from binderpy.base.platform.memory import (
    create_fixed_memory,
    has_fixed_size,
    is_write_protected,
    write_protect,
)
from binderpy.os.parcel_file_descriptor import ParcelFileDescriptor
from binderpy.wire.exceptions import IllegalArgumentException, IllegalStateException
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import CONTENTS_FILE_DESCRIPTOR, parcelable


@parcelable("android.os.SharedMemory")
class SharedMemory:
    """A region of fixed size. Only its descriptor travels, and its mappings outlive `close()`."""

    PROT_NONE = 0
    PROT_READ = mmap.PROT_READ
    PROT_WRITE = mmap.PROT_WRITE
    PROT_EXEC = mmap.PROT_EXEC

    def __init__(self, fd: int) -> None:
        """Become the owner of `fd`. Programs use `create`."""
        self._descriptor = Descriptor(fd)
        self._size = os.fstat(fd).st_size
        # Touching a mapping beyond the end of its file is fatal, so the sender must not be able
        # to shrink it.
        if self._size == 0 or not has_fixed_size(fd):
            self.close()
            raise IllegalArgumentException("FileDescriptor is not a valid ashmem fd")

    @classmethod
    def create(cls, name: str | None, size: int) -> Self:
        """`name` only labels the region, in /proc."""
        if size <= 0:
            raise IllegalArgumentException("Size must be greater than zero")
        return cls(create_fixed_memory(name or "none", size))

    @classmethod
    def from_file_descriptor(cls, fd: ParcelFileDescriptor) -> Self:
        """Take over `fd`, which counts as closed from now on."""
        return cls(fd.detach_fd())

    def get_size(self) -> int:
        self.fileno()
        return self._size

    def fileno(self) -> int:
        if self._descriptor.closed:
            raise IllegalStateException("SharedMemory is closed")
        return self._descriptor.fileno()

    def set_protect(self, prot: int) -> bool:
        """Limit the mappings made from now on, in every process. False if that cannot be done.

        Writing can be taken away but never given back, and reading cannot be taken away.
        """
        self._check_prot(prot)
        if not prot & self.PROT_READ:
            return False
        if prot & self.PROT_WRITE:
            return not is_write_protected(self.fileno())
        return write_protect(self.fileno())

    def map(self, prot: int, offset: int, length: int) -> mmap.mmap:
        """Raises PermissionError for a mapping that `set_protect` has forbidden."""
        self._check_prot(prot)
        if offset < 0:
            raise IllegalArgumentException("Offset must be >= 0")
        if length <= 0:
            raise IllegalArgumentException("Length must be > 0")
        if offset + length > self._size:
            raise IllegalArgumentException("offset + length must not exceed getSize()")
        return mmap.mmap(self.fileno(), length, mmap.MAP_SHARED, prot, offset=offset)

    def map_read_write(self) -> mmap.mmap:
        return self.map(self.PROT_READ | self.PROT_WRITE, 0, self._size)

    def map_read_only(self) -> mmap.mmap:
        return self.map(self.PROT_READ, 0, self._size)

    @staticmethod
    def unmap(buffer: mmap.mmap) -> None:
        buffer.close()

    def close(self) -> None:
        self._descriptor.close()

    def _check_prot(self, prot: int) -> None:
        if prot & ~(self.PROT_READ | self.PROT_WRITE | self.PROT_EXEC):
            raise IllegalArgumentException("Invalid prot value")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<SharedMemory of {self._size} bytes>"

    def describe_contents(self) -> int:
        return CONTENTS_FILE_DESCRIPTOR

    def write_to_parcel(self, parcel: Parcel, flags: int = 0) -> None:
        parcel.write_file_descriptor(self.fileno())

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Self:
        return cls(parcel.read_file_descriptor())
