"""ContentProviderOperation: one step of a batch, which crosses to a provider in one call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from binderpy.content.content_uris import ContentUris
from binderpy.content.content_values import ContentValues
from binderpy.content.provider_exceptions import OperationApplicationException
from binderpy.content.uri import Uri
from binderpy.wire.exceptions import IllegalArgumentException
from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable


@parcelable("android.content.ContentProviderResult")
@dataclass
class ContentProviderResult(ParcelableFields):
    uri: Uri | None = None  # Of an insert.
    count: int | None = None  # Of any other operation.


@parcelable("android.content.ContentProviderOperation")
@dataclass
class ContentProviderOperation(ParcelableFields):
    kind: str
    uri: Uri
    values: dict[str, Any] = field(default_factory=dict)
    selection: str | None = None
    selection_args: list[str] | None = None
    expected_count: int | None = None
    # Each maps a column, or an argument's index, to the earlier operation that gives its value.
    value_back_references: dict[str, int] = field(default_factory=dict)
    selection_back_references: dict[int, int] = field(default_factory=dict)

    class Builder:
        def __init__(self, kind: str, uri: Uri) -> None:
            self._made = ContentProviderOperation(kind, uri)

        def with_value(self, key: str, value: Any) -> Self:
            return self.with_values({key: value})

        def with_values(self, values: Mapping[str, Any]) -> Self:
            return self._with(values={**self._made.values, **values})

        def with_selection(self, selection: str | None, args: Sequence[object] | None) -> Self:
            texts = None if args is None else [str(arg) for arg in args]
            return self._with(selection=selection, selection_args=texts)

        def with_expected_count(self, count: int) -> Self:
            return self._with(expected_count=count)

        def with_value_back_reference(self, key: str, operation: int) -> Self:
            earlier = self._made.value_back_references
            return self._with(value_back_references={**earlier, key: operation})

        def with_selection_back_reference(self, index: int, operation: int) -> Self:
            earlier = self._made.selection_back_references
            return self._with(selection_back_references={**earlier, index: operation})

        def build(self) -> ContentProviderOperation:
            made = self._made
            if made.kind == "update" and not (made.values or made.value_back_references):
                raise IllegalArgumentException("Empty values")
            return made

        def _with(self, **changes: Any) -> Self:
            self._made = replace(self._made, **changes)
            return self

    @classmethod
    def new_insert(cls, uri: Uri) -> Builder:
        return cls.Builder("insert", uri)

    @classmethod
    def new_update(cls, uri: Uri) -> Builder:
        return cls.Builder("update", uri)

    @classmethod
    def new_delete(cls, uri: Uri) -> Builder:
        return cls.Builder("delete", uri)

    def get_uri(self) -> Uri:
        return self.uri

    def apply(
        self, provider: Any, back_refs: Sequence[ContentProviderResult]
    ) -> ContentProviderResult:
        """Run on a ContentProvider. `back_refs` has the results of the operations before it."""
        values = ContentValues(self.values)
        for key, operation in self.value_back_references.items():
            values[key] = _id_or_count(back_refs, operation)
        if self.kind == "insert":
            if (uri := provider.insert(self.uri, values)) is None:
                raise OperationApplicationException(f"Insert into {self.uri} returned no result")
            return ContentProviderResult(uri=uri)

        args = dict(enumerate(self.selection_args or ()))
        for index, operation in self.selection_back_references.items():
            args[index] = str(_id_or_count(back_refs, operation))
        where = self.selection, [args[index] for index in sorted(args)] or None
        if self.kind == "update":
            count = provider.update(self.uri, values, *where)
        else:
            count = provider.delete(self.uri, *where)
        if self.expected_count not in (None, count):
            raise OperationApplicationException(
                f"Expected {self.expected_count} rows but actual {count}"
            )
        return ContentProviderResult(count=count)


def _id_or_count(results: Sequence[ContentProviderResult], index: int) -> int | None:
    if not 0 <= index < len(results):
        raise IllegalArgumentException(
            f"asked for back ref {index} but there are only {len(results)} back refs"
        )
    uri = results[index].uri
    return results[index].count if uri is None else ContentUris.parse_id(uri)
