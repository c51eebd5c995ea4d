"""How a daemon tells whoever started it that it is ready: through a pipe that it was given."""

import os

READY_FD = "BINDERPY_READY_FD"
READY = b"\0ready"  # The zero byte tells this from an error message that ends in "already".


def announce() -> None:
    """Report that this daemon is ready. Does nothing if it was started by hand, or has reported."""
    if fd := os.environ.pop(READY_FD, None):
        os.write(int(fd), READY)
        os.close(int(fd))
