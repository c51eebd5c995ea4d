"""The shared memory in which a large blob travels, so that it takes no room in the buffer."""

import os

from binderpy.base.platform.memory import create_fixed_memory, has_fixed_size, write_protect
from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.parcel.scalars import Bytes


def share(data: Bytes) -> Descriptor:
    memory = Descriptor(create_fixed_memory("Parcel Blob", len(data)))
    with open(memory.fileno(), "wb", closefd=False) as file:
        file.write(data)
    write_protect(memory.fileno())
    return memory


def read(memory: Descriptor, size: int) -> bytes:
    fd = memory.fileno()
    if not has_fixed_size(fd) or os.fstat(fd).st_size < size:
        raise BadParcelableException(f"a blob's descriptor is no shared memory of {size} bytes")
    return os.pread(fd, size, 0)
