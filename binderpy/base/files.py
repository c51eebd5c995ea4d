"""Replacing a file and deleting a folder, so that a failure loses nothing and is never silent."""

import errno
import os
import stat
from contextlib import suppress


def replace_file(
    path: str | os.PathLike[str],
    content: bytes | bytearray,
    *,
    mode: int = 0o666,
    sync: bool = False,
) -> None:
    """Write a file. If that fails or we are killed, the old file is still whole.

    A symbolic link is followed. An old file keeps its mode, and a new one gets `mode` less the
    umask. A pipe, a device and a name such as /dev/stdout are written to, not replaced. With
    `sync` the file is on the disk when this returns. Raises an OSError that names `path`.
    """
    try:
        try:
            old = os.stat(path)
        except FileNotFoundError:
            old = None
        target = _follow_links(os.fspath(path))
        if isinstance(target, int) or (old and not stat.S_ISREG(old.st_mode)):
            with open(target, "wb", closefd=not isinstance(target, int)) as stream:
                stream.write(content)
        else:
            _write_and_rename(target, content, old, mode, sync)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def _follow_links(path: str) -> str | int:
    """The path at the end of the links, or the number of our own descriptor that they lead to."""
    while os.path.islink(path):
        folder, name = os.path.split(path)
        if os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name)
        path = os.path.join(folder, os.readlink(path))
    return path


def _write_and_rename(
    path: str, content: bytes | bytearray, old: os.stat_result | None, mode: int, sync: bool
) -> None:
    if old:
        if not os.access(path, os.W_OK):  # A rename would not ask.
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        mode = stat.S_IMODE(old.st_mode)
    folder, name = os.path.split(path)
    draft = os.path.join(folder, f".{name[:50]}.{os.urandom(6).hex()}.new")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            if old:
                with suppress(OSError):  # Only root may give a file away.
                    os.fchown(file.fileno(), old.st_uid, old.st_gid)
                with suppress(OSError):  # Not every file system has modes.
                    os.fchmod(file.fileno(), mode)
            file.write(content)
            if sync:
                file.flush()
                os.fsync(file.fileno())
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
    if sync:
        with suppress(OSError):  # The change has happened; not every file system syncs a folder.
            fd = os.open(folder or ".", os.O_RDONLY)
            try:
                os.fsync(fd)
            finally:
                os.close(fd)


def touch(path: str) -> None:
    """Create an empty, private file, unless the file exists."""
    os.close(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600))


def delete_tree(path: str | os.PathLike[str]) -> None:
    """Delete `path` and all below it, read-only folders too. No symbolic link is followed.

    Deletes all that it can, and then raises an OSError that names the first thing left.
    """
    errors: list[OSError] = []
    pending = [(os.fspath(path).rstrip("/"), False)]  # Each with whether it has been emptied.
    while pending:
        place, emptied = pending.pop()
        try:
            if emptied:
                os.rmdir(place)
            elif stat.S_ISDIR(mode := os.lstat(place).st_mode):
                pending.append((place, True))
                if mode & stat.S_IRWXU != stat.S_IRWXU:
                    os.chmod(place, stat.S_IRWXU)
                pending += [(os.path.join(place, name), False) for name in os.listdir(place)]
            else:
                os.unlink(place)
        except FileNotFoundError:
            pass
        except OSError as error:
            errors.append(error)
    if errors:
        raise errors[0]
