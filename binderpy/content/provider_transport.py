"""Transport: the Binder in front of a ContentProvider. It checks each call, and then makes it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from binderpy.base.errors import summary
from binderpy.base.records import events
from binderpy.binder.binder import Binder
from binderpy.content.bulk_cursor import CursorToBulkCursorAdaptor
from binderpy.content.content_provider import ContentProvider, calling_package
from binderpy.content.content_provider_client import LocalProvider
from binderpy.content.content_provider_operation import ContentProviderOperation
from binderpy.content.content_values import ContentValues
from binderpy.content.cursor import Cursor
from binderpy.content.cursor_window import BulkCursorDescriptor
from binderpy.content.package_info import ProviderInfo
from binderpy.content.package_manager import PackageManager
from binderpy.content.provider_exceptions import as_android_exceptions
from binderpy.content.uri import Uri
from binderpy.content.uri_permission import READ, WRITE, may_use, permissions_for
from binderpy.os.bundle import Bundle
from binderpy.os.interfaces.i_remote_callback import IRemoteCallback
from binderpy.os.log import Log
from binderpy.wire.exceptions import IllegalStateException, RemoteException, SecurityException

MAX_CURSORS = 256  # That one client process may have open in one provider.


class Transport(LocalProvider):
    def __init__(self, provider: ContentProvider, info: ProviderInfo) -> None:
        super().__init__()
        self.provider = provider
        self._info = info
        self._open: defaultdict[int, set[object]] = defaultdict(set)  # Cursors, by client's pid.

    def query_locally(self, package: str, uri: Uri, *arguments: Any) -> Cursor | None:
        """Return the provider's own cursor, as a client in the same process gets it."""

        def query(*arguments: Any) -> Cursor | None:
            return _as_cursor(self.provider.query(*arguments))

        checked = self._enforce(uri, READ)
        cursor: Cursor | None = self._run(package, "query", checked, *arguments, through=query)
        return cursor

    def query(self, package: str, uri: Uri, *arguments: Any) -> BulkCursorDescriptor | None:
        pid, token = Binder.get_calling_pid(), object()
        if len(self._open.get(pid, ())) >= MAX_CURSORS:
            raise IllegalStateException(
                f"Process {pid} has {MAX_CURSORS} cursors of {self._info.name} open: close some"
            )
        if (cursor := self.query_locally(package, uri, *arguments)) is None:
            return None
        self._open[pid].add(token)
        cursor.call_on_close(lambda: self._forget_cursor(pid, token))
        return CursorToBulkCursorAdaptor(cursor).describe()

    def insert(self, package: str, uri: Uri, values: ContentValues | None) -> Any:
        return self._run(package, "insert", self._enforce(uri, WRITE), values)

    def bulk_insert(self, package: str, uri: Uri, values: list[ContentValues]) -> Any:
        return self._run(package, "bulk_insert", self._enforce(uri, WRITE), values)

    def update(self, package: str, uri: Uri, *arguments: Any) -> Any:
        return self._run(package, "update", self._enforce(uri, WRITE), *arguments)

    def delete(self, package: str, uri: Uri, *arguments: Any) -> Any:
        return self._run(package, "delete", self._enforce(uri, WRITE), *arguments)

    def apply_batch(self, package: str, operations: list[ContentProviderOperation]) -> Any:
        for operation in operations:  # All are checked before the first one runs.
            operation.uri = self._enforce(operation.uri, WRITE)
        return self._run(package, "apply_batch", operations)

    def call(self, package: str, method: str, arg: str | None, extras: Bundle | None) -> Any:
        return self._run(package, "call", method, arg, extras)

    def open_file(self, package: str, uri: Uri, mode: str) -> Any:
        checked = self._enforce(uri, WRITE if "w" in mode else READ)
        return self._run(package, "open_file", checked, mode)

    def get_type(self, package: str, uri: Uri) -> Any:
        return self._run(package, "get_type", self._validate(uri))

    def get_type_async(self, package: str, uri: Uri, callback: IRemoteCallback) -> None:
        answer = Bundle()
        try:
            answer.put_string("result", self.get_type(package, uri))
        except Exception as error:
            Log.w("ContentResolver", f"Failed to get type for: {uri} ({summary(error)})")
        with suppress(RemoteException):
            callback.send_result(answer)

    def _binder_handler(self, code: int) -> Any:
        """Have traces and messages name the app's own method."""
        handler = super()._binder_handler(code)
        return getattr(self.provider, handler.__name__, handler)

    def _run(
        self, package: str, name: str, *arguments: Any, through: Callable[..., Any] | None = None
    ) -> Any:
        """Call one of the provider's methods, as a step of the trace with Android's name."""
        method = getattr(self.provider, name)
        step = re.sub("_(.)", lambda match: match[1].upper(), name)
        component = type(self.provider).__name__
        outer = calling_package.set(package)
        try:
            with events.step(step, component=component, **events.place_of(method)):  # noqa: SIM117
                with as_android_exceptions():
                    return (through or method)(*arguments)
        finally:
            calling_package.reset(outer)

    def _validate(self, uri: Uri) -> Uri:
        """Refuse another provider's URI, and drop empty segments, which could dodge a pattern."""
        if uri.get_authority() not in self._info.authorities:
            raise SecurityException(
                f"The authority {uri.get_authority()} does not match the one of the"
                f" contentProvider: {self._info.authority}"
            )
        if "//" not in (path := uri.get_encoded_path() or ""):
            return uri
        return uri.build_upon().encoded_path(re.sub("//+", "/", path)).build()

    def _enforce(self, uri: Uri, mode: int) -> Uri:
        """Return the URI as the provider is to see it. Raises unless the caller may use it."""
        uri, info, context = self._validate(uri), self._info, self.provider.require_context()
        pid, uid = Binder.get_calling_pid(), Binder.get_calling_uid()
        granted = PackageManager.PERMISSION_GRANTED

        def holds(permission: str) -> bool:
            return context.check_permission(permission, pid, uid) == granted

        if may_use(info, uri, mode, uid, holds):
            return uri
        if context.check_uri_permission(uri, pid, uid, mode) == granted:
            return uri
        needed = (
            permissions_for(info, uri, mode)[-1] if info.exported else "the provider be exported"
        )
        raise SecurityException(
            f"Permission Denial: {'reading' if mode == READ else 'writing'} {info.name} uri {uri}"
            f" from pid={pid}, uid={uid} requires {needed}, or grantUriPermission()"
        )

    def _forget_cursor(self, pid: int, token: object) -> None:
        self._open[pid].discard(token)
        if not self._open[pid]:
            self._open.pop(pid, None)


def _as_cursor(result: Any) -> Cursor | None:
    if result is None or isinstance(result, Cursor):
        return result
    import sqlite3

    from binderpy.content.sqlite_cursor import SQLiteCursor

    if not isinstance(result, sqlite3.Cursor):
        raise TypeError(
            f"query returned a {type(result).__name__}; return a MatrixCursor, the cursor of a"
            " sqlite3 query, or None"
        )
    return SQLiteCursor(result)
