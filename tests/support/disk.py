"""A disk that fills up, and modes that count."""

import os
import resource
from contextlib import contextmanager

# Goes before a command. Root ignores modes, so it gives that right up.
_DROP = ["setpriv", "--bounding-set", "-dac_override,-dac_read_search,-fowner"]
AS_A_PLAIN_USER = _DROP if os.geteuid() == 0 else []


@contextmanager
def room_for(size):
    """Writes fail past this size, as on a disk that fills up. Python ignores the SIGXFSZ."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
