"""ContentResolver: finds the provider of a URI, and calls it.

Each call takes a reference to the provider from the activity manager, which starts the provider's
process if it must. If that process dies, every client with a *stable* reference is killed.

- A write holds a stable reference while it runs.
- A query or an open begins unstable, so it can try once more. What it returns holds a stable
  reference until it is closed.
"""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Protocol, TypeVar

from binderpy.base.records import events, unreported_failures
from binderpy.binder.call_limit import CallTimeoutException, cleaning_up
from binderpy.content.bulk_cursor import on_collection
from binderpy.content.content_observer import ContentObserver
from binderpy.content.content_provider_client import (
    Arguments,
    ContentProviderClient,
    ProviderReference,
    Values,
    as_uri,
)
from binderpy.content.content_provider_operation import (
    ContentProviderOperation,
    ContentProviderResult,
)
from binderpy.content.cursor import Cursor
from binderpy.content.interfaces.i_content_service import IContentService
from binderpy.content.interfaces.i_uri_grants_manager import IUriGrantsManager
from binderpy.content.package_info import ApplicationInfo
from binderpy.content.pending_answer import PendingAnswer
from binderpy.content.provider_exceptions import FileNotFoundException, as_android_exceptions
from binderpy.content.uri import Uri
from binderpy.content.uri_permission import UriPermission
from binderpy.os.bundle import Bundle
from binderpy.os.interfaces.i_remote_callback import IRemoteCallback
from binderpy.os.log import Log
from binderpy.os.parcel_file_descriptor import ParcelFileDescriptor
from binderpy.os.service_manager import system_interface
from binderpy.wire.exceptions import (
    DeadObjectException,
    IllegalArgumentException,
    RemoteException,
    SecurityException,
)
from binderpy.wire.ibinder import IBinder
from binderpy.wire.status import Reason

READY_TIMEOUT = 20.0  # For a provider's process to start and publish it.
GET_TYPE_TIMEOUT = 3.0

_Result = TypeVar("_Result")
_Release = Callable[[], None]


class Providers(Protocol):
    """What a resolver needs from its process. See app/runtime/provider_manager.py."""

    caller: IBinder

    def acquire(self, package: str, authority: str, stable: bool) -> ProviderReference | None: ...

    def ask_type(self, uri: Uri, callback: IRemoteCallback) -> IBinder:
        """Have the activity manager ask the provider. Returns the manager's binder."""


class ContentResolver:
    SCHEME_CONTENT = "content"
    SCHEME_FILE = "file"
    CURSOR_DIR_BASE_TYPE = "vnd.android.cursor.dir"
    CURSOR_ITEM_BASE_TYPE = "vnd.android.cursor.item"
    NOTIFY_SYNC_TO_NETWORK = 1
    NOTIFY_SKIP_NOTIFY_FOR_DESCENDANTS = 2
    NOTIFY_INSERT = 4
    NOTIFY_UPDATE = 8
    NOTIFY_DELETE = 16

    def __init__(self, providers: Providers, info: ApplicationInfo) -> None:
        self._providers = providers
        self._package = info.package_name
        self._target_sdk = info.target_sdk_version

    # Clients

    def acquire_content_provider_client(self, name: Uri | str) -> ContentProviderClient | None:
        """`name` is a Uri or an authority. If the provider dies before `close`, we are killed."""
        return self._acquire(name, stable=True)

    def acquire_unstable_content_provider_client(
        self, name: Uri | str
    ) -> ContentProviderClient | None:
        """If the provider dies, this client raises DeadObjectException: acquire a new one."""
        return self._acquire(name, stable=False)

    def _acquire(self, name: Uri | str, stable: bool) -> ContentProviderClient | None:
        if not isinstance(name, str) or "://" in name:
            uri = as_uri(name)
            if uri.get_scheme() != self.SCHEME_CONTENT or not (name := uri.get_authority() or ""):
                return None
        reference = self._providers.acquire(self._package, name, stable)
        return None if reference is None else ContentProviderClient(reference, self._package, self)

    # Reading

    def query(
        self,
        uri: Uri | str,
        projection: Sequence[str] | None = None,
        selection: str | None = None,
        selection_args: Arguments = None,
        sort_order: str | None = None,
    ) -> Cursor | None:
        """Returns None if there is no such provider. Close the cursor, or use it in a `with`."""
        uri, arguments = as_uri(uri), (projection, selection, selection_args, sort_order)
        with events.step("ContentResolver.query", uri=uri):
            opened = self._open(uri, lambda client: client.query(uri, *arguments))
        if opened is None or (cursor := opened[0]) is None:
            return None
        cursor.call_on_close(on_collection(cursor, opened[1]))
        return cursor

    def open_file_descriptor(self, uri: Uri | str, mode: str) -> ParcelFileDescriptor | None:
        opened = self._open_file(as_uri(uri), mode)
        return opened and _HeldDescriptor(*opened)

    def open_input_stream(self, uri: Uri | str) -> io.BufferedReader | None:
        opened = self._open_file(as_uri(uri), "r")
        return opened and io.BufferedReader(_HeldFile(*opened, "r"))

    def open_output_stream(self, uri: Uri | str, mode: str = "w") -> io.BufferedWriter | None:
        opened = self._open_file(as_uri(uri), mode)
        return opened and io.BufferedWriter(_HeldFile(*opened, "w"))

    def _open_file(self, uri: Uri, mode: str) -> tuple[int, _Release] | None:
        if uri.get_scheme() == self.SCHEME_FILE:
            with as_android_exceptions():
                file = ParcelFileDescriptor.open(uri.get_path() or "", mode)
                return file.detach_fd(), lambda: None
        with events.step("ContentResolver.openFileDescriptor", uri=uri):
            failed = FileNotFoundException(f"Failed opening content provider: {uri}")
            opened = self._open(uri, lambda client: client.open_file(uri, mode), failed)
        if opened is None:
            raise FileNotFoundException(f"No content provider: {uri}")
        return None if opened[0] is None else (opened[0].detach_fd(), opened[1])

    def _open(
        self,
        uri: Uri,
        call: Callable[[ContentProviderClient], _Result | None],
        failed: Exception | None = None,
    ) -> tuple[_Result | None, _Release] | None:
        """Make a call whose result keeps the provider in use. After a death, try once more.

        Returns the result, and the function that releases its stable reference. Returns None if
        there is no provider. If the call fails, it raises `failed`, or without one returns None.
        """
        for stable in (False, True):
            if (client := self._acquire(uri, stable)) is None:
                break
            with client:
                try:
                    if (result := call(client)) is None:
                        return None, lambda: None
                    return result, client.reference.add_stable()
                except RemoteException as error:
                    if stable or not isinstance(error, DeadObjectException):
                        _log_hidden_failure(error, uri)
                        if failed is not None:
                            raise failed from error
                        break
        return None

    def get_type(self, uri: Uri | str) -> str | None:
        """Returns None if there is no such provider, or it fails, or it takes more than 3 s."""
        uri, callback = as_uri(uri), _TypeCallback()
        try:
            try:
                client = self._acquire(uri, stable=True)
            except SecurityException:  # Anyone may ask for a type.
                manager = self._providers.ask_type(uri, callback)
                return callback.answer.wait(manager, READY_TIMEOUT + GET_TYPE_TIMEOUT)
            if client is None:
                return None
            with client:
                try:
                    client.provider.get_type_async(self._package, uri, callback)
                    return callback.answer.wait(client.reference.binder, GET_TYPE_TIMEOUT)
                except DeadObjectException:
                    client.reference.report_death()
                    raise
        except RemoteException as error:
            _log_hidden_failure(error, uri)
            return None

    # Writing

    def insert(self, uri: Uri | str, values: Values | None) -> Uri | None:
        return self._write("insert", "URL", as_uri(uri), lambda c: c.insert(uri, values), None)

    def bulk_insert(self, uri: Uri | str, values: Sequence[Values]) -> int:
        uri = as_uri(uri)
        return self._write("bulkInsert", "URL", uri, lambda c: c.bulk_insert(uri, values), 0)

    def update(
        self,
        uri: Uri | str,
        values: Values | None,
        selection: str | None = None,
        selection_args: Arguments = None,
    ) -> int:
        uri, where = as_uri(uri), (selection, selection_args)
        return self._write("update", "URI", uri, lambda c: c.update(uri, values, *where), -1)

    def delete(
        self, uri: Uri | str, selection: str | None = None, selection_args: Arguments = None
    ) -> int:
        uri, where = as_uri(uri), (selection, selection_args)
        return self._write("delete", "URL", uri, lambda c: c.delete(uri, *where), -1)

    def call(
        self, name: Uri | str, method: str, arg: str | None = None, extras: Bundle | None = None
    ) -> Bundle | None:
        """`name` is a Uri or an authority."""
        if not isinstance(name, str) or "://" in name:
            name = as_uri(name).get_authority() or ""
        return self._write("call", "authority", name, lambda c: c.call(method, arg, extras), None)

    def apply_batch(
        self, authority: str, operations: Sequence[ContentProviderOperation]
    ) -> list[ContentProviderResult]:
        """This one lets a RemoteException through."""
        with events.step("ContentResolver.applyBatch", uri=authority):  # noqa: SIM117
            with self._require("authority", authority) as client:
                return client.apply_batch(operations)

    def _write(
        self,
        step: str,
        noun: str,
        name: Uri | str,
        call: Callable[[ContentProviderClient], _Result],
        failed: _Result,
    ) -> _Result:
        """Make a call with a stable reference. If it fails, return `failed`, as Android does."""
        with events.step(f"ContentResolver.{step}", uri=name), self._require(noun, name) as client:
            try:
                return call(client)
            except RemoteException as error:
                _log_hidden_failure(error, name)
                return failed

    def _require(self, noun: str, name: Uri | str) -> ContentProviderClient:
        """Acquire a stable client, or raise. `noun` is what Android's message calls the name."""
        if (client := self._acquire(name, stable=True)) is None:
            raise IllegalArgumentException(f"Unknown {noun} {name}")
        return client

    # Observers

    def register_content_observer(
        self, uri: Uri | str, notify_for_descendants: bool, observer: ContentObserver
    ) -> None:
        _content_service().register_content_observer(
            self._providers.caller,
            as_uri(uri),
            notify_for_descendants,
            observer.transport,
            self._target_sdk,
        )

    def unregister_content_observer(self, observer: ContentObserver) -> None:
        with suppress(DeadObjectException), cleaning_up():
            _content_service().unregister_content_observer(observer.transport)

    def notify_change(
        self,
        uri: Uri | str | Sequence[Uri],
        observer: ContentObserver | None = None,
        flags: int = NOTIFY_SYNC_TO_NETWORK,
    ) -> None:
        """Tell the observers of one URI, or of several. `observer` made the change itself."""
        uris = [as_uri(uri)] if isinstance(uri, Uri | str) else [*map(as_uri, uri)]
        wants = observer is not None and observer.deliver_self_notifications()
        transport = None if observer is None else observer.transport
        _content_service().notify_change(
            self._providers.caller, uris, transport, wants, int(flags), self._target_sdk
        )

    # Grants that outlast a reboot

    def take_persistable_uri_permission(self, uri: Uri | str, mode_flags: int) -> None:
        uri_grants().take_persistable_uri_permission(as_uri(uri), mode_flags)

    def release_persistable_uri_permission(self, uri: Uri | str, mode_flags: int) -> None:
        uri_grants().release_persistable_uri_permission(as_uri(uri), mode_flags)

    def get_persisted_uri_permissions(self) -> list[UriPermission]:
        return uri_grants().get_persisted_uri_permissions()


def uri_grants() -> IUriGrantsManager:
    return system_interface("uri_grants", IUriGrantsManager)


def _content_service() -> IContentService:
    return system_interface("content", IContentService)


def _log_hidden_failure(error: RemoteException, name: object) -> None:
    """Log a failure that Android's resolver keeps from its caller."""
    if isinstance(error, CallTimeoutException):
        raise error
    Log.w("ContentResolver", f"A call to {name} failed: {error}")
    raised = error.failure is not None and error.failure.reason is Reason.RAISED
    # The provider does not report an exception that it sends to a test, but this one is hidden.
    if raised and unreported_failures.is_test(os.getpid()):
        unreported_failures.report(unreported_failures.Kind.EXCEPTION, str(error))


class _TypeCallback(IRemoteCallback.Stub):
    def __init__(self) -> None:
        super().__init__()
        self.answer = PendingAnswer[str]()

    def send_result(self, data: Bundle) -> None:
        self.answer.set(data.get_string("result"))


class _HeldDescriptor(ParcelFileDescriptor):
    """Holds its provider until it is closed."""

    def __init__(self, fd: int, release: _Release | None = None) -> None:
        super().__init__(fd)
        self._release = on_collection(self, release or (lambda: None))

    def close(self) -> None:
        super().close()
        self._release()

    def detach_fd(self) -> int:
        self._release()
        return super().detach_fd()


class _HeldFile(io.FileIO):
    """Holds its provider until it is closed."""

    def __init__(self, fd: int, release: _Release, mode: Any) -> None:
        self._release = on_collection(self, release)
        super().__init__(fd, mode)

    def close(self) -> None:
        try:
            super().close()
        finally:
            self._release()
