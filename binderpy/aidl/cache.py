"""The cache of compiled AIDL, which spares most processes the import of the parser."""

import os

from binderpy.aidl import limits
from binderpy.base.code_cache import CodeCache, read_regular_file


def read_input(path: str) -> bytes | None:
    """A source file's bytes, up to just past the limit. None if there is no such file."""
    return read_regular_file(path, limits.MAX_FILE_BYTES)


def stamp_of(source_folder: str) -> str:
    """A text that changes when any source file under the folder is edited."""
    files = [
        (name, os.stat(os.path.join(parent, name)))
        for parent, _, names in os.walk(source_folder)
        for name in names
        if name.endswith((".py", ".lark"))
    ]
    return repr(sorted((name, status.st_mtime_ns, status.st_size) for name, status in files))


# The stamp is taken on import, so that the zygote does the work once for all apps.
CACHE = CodeCache("aidl", stamp_of(os.path.dirname(__file__)))
