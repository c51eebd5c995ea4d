"""AttributionSource and ContextParams: which part of an app does something, and for whom."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Self

from binderpy.base.left_out import explains_left_out
from binderpy.base.uids import ROOT_UID, SYSTEM_UID
from binderpy.binder.binder import Binder
from binderpy.wire.exceptions import IllegalStateException, NullPointerException, SecurityException


@explains_left_out
@dataclass(frozen=True)
class AttributionSource:
    """One app in a chain of apps, each of which works for the next."""

    _uid: int
    _pid: int = field(default=-1, compare=False)
    _package_name: str | None = None
    _attribution_tag: str | None = None
    _next: AttributionSource | None = None

    def get_uid(self) -> int:
        return self._uid

    def get_pid(self) -> int:
        return self._pid

    def get_package_name(self) -> str | None:
        return self._package_name

    def get_attribution_tag(self) -> str | None:
        return self._attribution_tag

    def get_next(self) -> AttributionSource | None:
        return self._next

    def check_calling_uid(self) -> bool:
        """Whether the caller is this source, or the system, which may speak for any."""
        return Binder.get_calling_uid() in (self._uid, ROOT_UID, SYSTEM_UID)

    def enforce_calling_uid(self) -> None:
        if not self.check_calling_uid():
            raise SecurityException(
                f"Calling uid: {Binder.get_calling_uid()} doesn't match source uid: {self._uid}"
            )

    class Builder:
        """Builds one source. It starts from a uid, or from another source."""

        def __init__(self, uid: int | AttributionSource) -> None:
            self._source = uid if isinstance(uid, AttributionSource) else AttributionSource(uid)
            self._used = False

        def set_pid(self, value: int) -> Self:
            self._source = replace(self._unused(), _pid=value)
            return self

        def set_package_name(self, value: str | None) -> Self:
            self._source = replace(self._unused(), _package_name=value)
            return self

        def set_attribution_tag(self, value: str | None) -> Self:
            self._source = replace(self._unused(), _attribution_tag=value)
            return self

        def set_next(self, value: AttributionSource | None) -> Self:
            self._source = replace(self._unused(), _next=value)
            return self

        def set_next_attribution_source(self, value: AttributionSource) -> Self:
            if value is None:
                raise NullPointerException("Null AttributionSource not permitted.")
            return self.set_next(value)

        def build(self) -> AttributionSource:
            source, self._used = self._unused(), True
            return source

        def _unused(self) -> AttributionSource:
            if self._used:
                raise IllegalStateException(
                    "This Builder should not be reused. Use a new Builder instance instead"
                )
            return self._source


class ContextParams:
    """What `Context.create_context` takes."""

    def __init__(self, tag: str | None = None, source: AttributionSource | None = None) -> None:
        self._tag, self._next = tag, source

    def get_attribution_tag(self) -> str | None:
        return self._tag

    def get_next_attribution_source(self) -> AttributionSource | None:
        return self._next

    class Builder:
        def __init__(self, params: ContextParams | None = None) -> None:
            self._tag = params.get_attribution_tag() if params else None
            self._next = params.get_next_attribution_source() if params else None

        def set_attribution_tag(self, attribution_tag: str | None) -> Self:
            self._tag = attribution_tag
            return self

        def set_next_attribution_source(self, next: AttributionSource | None) -> Self:
            self._next = next
            return self

        def build(self) -> ContextParams:
            return ContextParams(self._tag, self._next)
