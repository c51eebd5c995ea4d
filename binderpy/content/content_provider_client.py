"""ContentProviderClient: one reference to a provider, and the calls that go through it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, Self

from binderpy.content.bulk_cursor import BulkCursorToCursorAdaptor, on_collection
from binderpy.content.content_provider import ContentProvider
from binderpy.content.content_provider_operation import (
    ContentProviderOperation,
    ContentProviderResult,
)
from binderpy.content.content_values import ContentValues
from binderpy.content.cursor import Cursor
from binderpy.content.interfaces.i_content_provider import IContentProvider
from binderpy.content.provider_exceptions import DatabaseProxy, DatabaseStub
from binderpy.content.uri import Uri
from binderpy.os.bundle import Bundle
from binderpy.os.parcel_file_descriptor import ParcelFileDescriptor
from binderpy.wire.exceptions import DeadObjectException
from binderpy.wire.ibinder import IBinder

Values = Mapping[str, Any]
Arguments = Sequence[object] | None


class ProviderReference(Protocol):
    """One count of this process's use of a provider, which the activity manager keeps."""

    binder: IBinder

    def release(self) -> None: ...

    def add_stable(self) -> Callable[[], None]:
        """Count one more stable use. Returns the function that releases it."""

    def report_death(self) -> None:
        """Have the activity manager handle the provider's death now, if it has died."""


class LocalProvider(DatabaseStub, IContentProvider.Stub):
    """A provider's Binder, as a client in the provider's own process sees it."""

    provider: ContentProvider

    def query_locally(self, package: str, uri: Uri, *arguments: Any) -> Cursor | None:
        """Return the provider's own cursor, with no window between it and the client."""
        raise NotImplementedError


class _ContentProviderProxy(DatabaseProxy, IContentProvider.Stub.Proxy):
    pass


class ContentProviderClient:
    """Unlike a ContentResolver, it lets a RemoteException through, and never connects again."""

    def __init__(self, reference: ProviderReference, package: str, resolver: Any) -> None:
        self.reference = reference
        self._package = package
        self._resolver = resolver
        binder = reference.binder
        self._local = binder if isinstance(binder, LocalProvider) else None
        self.provider: IContentProvider = self._local or _ContentProviderProxy(binder)
        self._release = on_collection(self, reference.release)

    def query(
        self,
        uri: Uri | str,
        projection: Sequence[str] | None = None,
        selection: str | None = None,
        selection_args: Arguments = None,
        sort_order: str | None = None,
    ) -> Cursor | None:
        arguments = as_uri(uri), _texts(projection), selection, _texts(selection_args), sort_order
        with self._calling() as provider:
            if self._local is not None:
                return self._local.query_locally(self._package, *arguments)
            if (descriptor := provider.query(self._package, *arguments)) is None:
                return None
        cursor = BulkCursorToCursorAdaptor(descriptor)
        if descriptor.notification_uri is not None:
            cursor.set_notification_uri(self._resolver, descriptor.notification_uri)
        return cursor

    def get_type(self, uri: Uri | str) -> str | None:
        with self._calling() as provider:
            return provider.get_type(self._package, as_uri(uri))

    def insert(self, uri: Uri | str, values: Values | None) -> Uri | None:
        with self._calling() as provider:
            return provider.insert(self._package, as_uri(uri), _values(values))

    def bulk_insert(self, uri: Uri | str, values: Sequence[Values]) -> int:
        with self._calling() as provider:
            return provider.bulk_insert(self._package, as_uri(uri), [*map(ContentValues, values)])

    def update(
        self,
        uri: Uri | str,
        values: Values | None,
        selection: str | None = None,
        selection_args: Arguments = None,
    ) -> int:
        with self._calling() as provider:
            where = selection, _texts(selection_args)
            return provider.update(self._package, as_uri(uri), _values(values), *where)

    def delete(
        self, uri: Uri | str, selection: str | None = None, selection_args: Arguments = None
    ) -> int:
        with self._calling() as provider:
            return provider.delete(self._package, as_uri(uri), selection, _texts(selection_args))

    def apply_batch(
        self, operations: Sequence[ContentProviderOperation]
    ) -> list[ContentProviderResult]:
        with self._calling() as provider:
            return provider.apply_batch(self._package, list(operations))

    def call(
        self, method: str, arg: str | None = None, extras: Bundle | None = None
    ) -> Bundle | None:
        with self._calling() as provider:
            return provider.call(self._package, method, arg, extras)

    def open_file(self, uri: Uri | str, mode: str) -> ParcelFileDescriptor | None:
        with self._calling() as provider:
            return provider.open_file(self._package, as_uri(uri), mode)

    def get_local_content_provider(self) -> ContentProvider | None:
        """The provider itself, if it runs in this process."""
        return None if self._local is None else self._local.provider

    def close(self) -> None:
        self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _calling(self) -> Iterator[IContentProvider]:
        try:
            yield self.provider
        except DeadObjectException:
            self.reference.report_death()
            raise


def as_uri(uri: Uri | str) -> Uri:
    if not isinstance(uri, Uri | str):
        raise TypeError(f"a provider's data is named by a Uri, not by {uri!r}")
    return Uri.parse(uri) if isinstance(uri, str) else uri


def _values(values: Values | None) -> ContentValues | None:
    return values if values is None or isinstance(values, ContentValues) else ContentValues(values)


def _texts(items: Arguments) -> list[str | None] | None:
    if isinstance(items, str):
        raise TypeError(f"expected a list of strings, not the one string {items!r}")
    return None if items is None else [str(item) for item in items]
