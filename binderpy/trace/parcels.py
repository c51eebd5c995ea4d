"""Reads captured Parcels through their AIDL: the arguments, and which bytes hold what."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from binderpy.aidl import decode, reflect
from binderpy.aidl.errors import AidlError
from binderpy.base.safe_text import one_line
from binderpy.marshalling.interface import Method
from binderpy.trace.event import CapturedParcel, ParcelField, TraceEvent
from binderpy.trace.parts import parts_of
from binderpy.trace.views import wording
from binderpy.wire.exceptions import JavaException
from binderpy.wire.parcel.parcel import Parcel

MAX_FIELDS = 300  # Of one Parcel. Past that, only its arguments are told apart.


class ParcelDecoder:
    def __init__(self, roots: Callable[[], list[str]], include: Sequence[str] = ()) -> None:
        """`roots` gives the apps' folders of AIDL files. It is asked once for each new interface.

        The folders of `include` are tried first, and may import from each other.
        """
        self._roots, self._include = roots, list(include)
        self._interfaces: dict[str, Any] = {}

    def decode(self, call: TraceEvent) -> None:
        """Fill in what has been captured so far. A call with no AIDL keeps just its bytes."""
        if call.request is None or (method := self._method(call, call.request)) is None:
            return
        if not call.request.fields:
            call.details = _annotate(call.request, decode.decode_request(method, call.request.data))
        if call.reply and call.end is not None and not call.reply.fields:
            values = _annotate(call.reply, decode.decode_reply(method, call.reply.data))
            call.result = {} if call.error or "exception" in values else values

    def _method(self, call: TraceEvent, request: CapturedParcel) -> Method | None:
        parcel = Parcel(request.data)
        try:
            descriptor = parcel.dialect.read_token(parcel) or ""
        except JavaException:
            return None
        name = call.name.partition(".")[2]
        name = "" if name.isdigit() else name  # A call with no generated proxy has only a code.
        if descriptor not in self._interfaces:
            self._interfaces[descriptor] = self._find(descriptor, name)
        interface = self._interfaces[descriptor]
        method = reflect.find_method(interface, call.code) if interface else None
        if method and not name:
            call.name = f"{interface.__name__}.{method.name}"
        return method

    def _find(self, descriptor: str, method: str) -> Any:
        """Find the interface, in one app at a time: two apps may have different versions of it."""
        first = [self._include] if self._include else []
        known = self._roots()
        # A HAL's interface may import from another root, so all are tried together too.
        for roots in [*first, *([root] for root in known), known, []]:
            with suppress(AidlError, OSError):
                interface = reflect.find_interface(descriptor, roots)
                if interface and (not method or reflect.find_method(interface, method)):
                    return interface
        return None


def _annotate(parcel: CapturedParcel, decoded: decode.Decoded) -> dict[str, Any]:
    fields = list(_flattened(decoded.items, 0, parcel.data))
    if len(fields) > MAX_FIELDS:
        fields = [field for field in fields if field.depth == 0]
    if fields and fields[-1].name == decode.UNDECODED:
        fields[-1].text = one_line(decoded.error)
    parcel.fields = fields
    return decoded.values


def _flattened(items: list[decode.Item], depth: int, data: bytes) -> Iterator[ParcelField]:
    for item in items:
        text = one_line(wording.clipped(wording.value_text(item.value), 500))
        yield ParcelField(item.name, item.type, item.start, item.end, text, depth)
        yield from _flattened(item.parts or parts_of(item, data), depth + 1, data)
