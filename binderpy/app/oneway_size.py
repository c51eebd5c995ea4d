"""Intents and saved state travel in oneway calls, which may fill only half of a receive buffer."""

from typing import Any

from binderpy.wire.envelope import BUFFER_SIZE
from binderpy.wire.parcel.parcel import Parcel

_REST_OF_CALL = 256  # The interface's token, a binder and a few numbers.
MAX_ONEWAY_BYTES = BUFFER_SIZE // 2 - _REST_OF_CALL


def why_too_large(*parcelables: Any) -> str | None:
    """Explain why no oneway call can carry all of these, even to an idle process, or give None."""
    with Parcel() as parcel:
        for each in parcelables:
            parcel.write_typed_object(each)
        size = parcel.data_size()
    if size <= MAX_ONEWAY_BYTES:
        return None
    return (
        f"data parcel size {size} bytes: a oneway call has room for {MAX_ONEWAY_BYTES}. "
        "Put the data in a file."
    )
