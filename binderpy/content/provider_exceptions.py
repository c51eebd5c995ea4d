"""The exceptions that cross from a provider to its client, besides Parcel's usual ones.

As in Android's DatabaseUtils, they travel under positive codes, which no other interface uses.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from binderpy.binder.binder import Binder
from binderpy.marshalling.proxy import Proxy
from binderpy.wire.exceptions import JavaException, RuntimeException, UnknownCodeException
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.status import OK, Failure, Reason


class FileNotFoundException(JavaException, FileNotFoundError):
    """A provider has no file for this URI."""


class OperationApplicationException(JavaException):
    """An operation of a batch did not do what was expected of it."""


class OperationCanceledException(RuntimeException):
    """The provider gave the work up."""


class SQLiteException(RuntimeException):
    """The database refused. A provider's `sqlite3.Error` becomes this, or a subclass."""


class SQLiteAbortException(SQLiteException):
    """The statement was aborted."""


class SQLiteConstraintException(SQLiteException):
    """A constraint, such as UNIQUE, was violated."""


class SQLiteDatabaseCorruptException(SQLiteException):
    """The file is damaged, or is no database."""


class SQLiteFullException(SQLiteException):
    """The database or the disk is full."""


class SQLiteDiskIOException(SQLiteException):
    """The file could not be read or written."""


class SQLiteBlobTooBigException(SQLiteException):
    """A row is larger than a window. Another process sees a plain SQLiteException."""


_OF_CODE: dict[int, type[JavaException]] = {
    1: FileNotFoundException,
    4: SQLiteAbortException,
    5: SQLiteConstraintException,
    6: SQLiteDatabaseCorruptException,
    7: SQLiteFullException,
    8: SQLiteDiskIOException,
    9: SQLiteException,
    10: OperationApplicationException,
    11: OperationCanceledException,
}
_OF_SQLITE_CODE = {
    4: SQLiteAbortException,
    10: SQLiteDiskIOException,
    11: SQLiteDatabaseCorruptException,
    13: SQLiteFullException,
    18: SQLiteBlobTooBigException,
    19: SQLiteConstraintException,
    26: SQLiteDatabaseCorruptException,
}


@contextmanager
def as_android_exceptions() -> Iterator[None]:
    """Turn Python's errors of files and of SQLite into those that Android's classes raise."""
    try:
        yield
    except JavaException:
        raise
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, PermissionError) as error:
        raise FileNotFoundException(str(error)) from error
    except Exception as error:
        import sqlite3

        if not isinstance(error, sqlite3.Error):
            raise
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        raise _OF_SQLITE_CODE.get(code, SQLiteException)(str(error)) from error


class DatabaseStub(Binder):
    """The first base of a Stub that can answer with these exceptions."""

    def on_transact(self, code: int, data: Parcel, reply: Parcel, flags: int) -> bool:
        try:
            return super().on_transact(code, data, reply, flags)
        except tuple(_OF_CODE.values()) as error:
            reply.recycle()
            reply.failure = Failure(OK, Reason.RAISED, f"{type(error).__name__}: {error}"[:1000])
            reply.write_int(next(n for n, kind in _OF_CODE.items() if isinstance(error, kind)))
            reply.write_string(error.message)
            reply.write_int(0)  # No stack trace.
            return True


class DatabaseProxy:
    """The first base of a Proxy that raises them again."""

    def _aidl_call(self: Any, code: int, data: Parcel) -> Any:
        try:
            return Proxy._aidl_call(self, code, data)
        except UnknownCodeException as error:
            if error.code not in _OF_CODE:
                raise
            raise _OF_CODE[error.code](error.text or "") from None
