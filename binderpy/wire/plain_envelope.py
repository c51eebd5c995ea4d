"""The short envelopes of a plain call: a two-way call with a small Parcel that has no objects.

Most calls are plain, and msgpack would take a large part of their time. A short envelope is a few
fixed fields and then the Parcel's bytes. Its first byte is the command's number, which no msgpack
array starts with. It means the same as a long one, and `envelope`'s decoders accept both.
"""

from struct import Struct

BC_PLAIN_CALL = 14
BR_PLAIN_CALL = 26
PLAIN_REPLY = 15  # To the driver and from it, so that the driver passes it on unchanged.

MAX_NAME = 91  # Bytes in the name of a plain call.
FLAGS = (0, 0x10)  # Python's callers set none, and libbinder sets TF_ACCEPT_FDS.

METHOD = Struct(f"<BIIB{MAX_NAME + 1}p")  # BC_PLAIN_CALL, handle, code, flags, name.
TARGET = Struct("<BQIBII")  # BR_PLAIN_CALL, address, code, flags, calling pid, calling uid.
CAUSE = Struct("<Q")  # The event that the thread works for. For the server, that is the call.

FROM_CALLER = Struct(METHOD.format + "Q")  # METHOD and CAUSE.
TO_SERVER = Struct(TARGET.format + "Q")  # TARGET and CAUSE.
REPLY_HEAD = bytes((PLAIN_REPLY,))  # A reply has no fields.
