"""ContentProvider: the component through which an app shares its data."""

from __future__ import annotations

from collections.abc import Sequence
from contextvars import ContextVar
from typing import TYPE_CHECKING

from binderpy.base.records import events
from binderpy.binder.binder import Binder
from binderpy.content.component_callbacks import ComponentCallbacks2
from binderpy.content.package_manager import PackageManager
from binderpy.content.provider_exceptions import FileNotFoundException
from binderpy.wire.exceptions import (
    IllegalStateException,
    SecurityException,
    UnsupportedOperationException,
)

if TYPE_CHECKING:
    import sqlite3

    from binderpy.content.content_provider_operation import (
        ContentProviderOperation,
        ContentProviderResult,
    )
    from binderpy.content.content_values import ContentValues
    from binderpy.content.context import Context
    from binderpy.content.cursor import Cursor
    from binderpy.content.package_info import ProviderInfo
    from binderpy.content.uri import Uri
    from binderpy.os.bundle import Bundle
    from binderpy.os.parcel_file_descriptor import ParcelFileDescriptor

calling_package: ContextVar[str | None] = ContextVar("calling package", default=None)


class ContentProvider(ComponentCallbacks2):
    """`on_create` runs on the main thread. Calls from other processes run on binder threads."""

    __context: Context | None = None  # A default, since a subclass need not call __init__.

    def attach_info(self, context: Context, info: ProviderInfo) -> None:
        """Give the provider its Context, and call `on_create`."""
        self.__context = context
        place = events.place_of(self.on_create)
        with events.step("onCreate", component=type(self).__name__, **place):
            self.on_create()

    def on_create(self) -> bool:
        """Runs at each start of the process, before `Application.on_create`."""
        return True

    def get_context(self) -> Context | None:
        return self.__context

    def require_context(self) -> Context:
        if self.__context is None:
            raise IllegalStateException("Cannot find context from the provider.")
        return self.__context

    def get_calling_package(self) -> str | None:
        """The package whose call this thread is serving, or None outside a call."""
        if (package := calling_package.get()) is None:
            return None
        uid = Binder.get_calling_uid()
        owned = PackageManager().get_packages_for_uid(uid) or []
        if package == "android":  # An outside process says so, even if it has taken an app's uid.
            return owned[0] if owned else package
        if package not in owned:
            raise SecurityException(f"Package {package} does not belong to {uid}")
        return package

    def query(
        self,
        uri: Uri,
        projection: list[str] | None,
        selection: str | None,
        selection_args: list[str] | None,
        sort_order: str | None,
    ) -> Cursor | sqlite3.Cursor | None:
        raise self.__unsupported("query")

    def get_type(self, uri: Uri) -> str | None:
        """The MIME type of the data at this URI."""
        return None

    def insert(self, uri: Uri, values: ContentValues | None) -> Uri | None:
        raise self.__unsupported("insert")

    def bulk_insert(self, uri: Uri, values: Sequence[ContentValues]) -> int:
        for row in values:
            self.insert(uri, row)
        return len(values)

    def update(
        self,
        uri: Uri,
        values: ContentValues | None,
        selection: str | None,
        selection_args: list[str] | None,
    ) -> int:
        raise self.__unsupported("update")

    def delete(self, uri: Uri, selection: str | None, selection_args: list[str] | None) -> int:
        raise self.__unsupported("delete")

    def apply_batch(
        self, operations: Sequence[ContentProviderOperation]
    ) -> list[ContentProviderResult]:
        """Apply each in turn. Override this to put them in one transaction."""
        results: list[ContentProviderResult] = []
        for operation in operations:
            results.append(operation.apply(self, results))
        return results

    def call(self, method: str, arg: str | None, extras: Bundle | None) -> Bundle | None:
        """A method of your own. The read and write permissions do not guard it."""
        return None

    def open_file(self, uri: Uri, mode: str) -> ParcelFileDescriptor | None:
        raise FileNotFoundException(f"No files supported by provider at {uri}")

    def __unsupported(self, method: str) -> UnsupportedOperationException:
        return UnsupportedOperationException(f"{type(self).__name__} does not define {method}")
