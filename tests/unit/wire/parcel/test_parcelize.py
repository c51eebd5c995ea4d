from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import pytest
from support.parcels import Box, from_hex, written

from binderpy import (
    BadParcelableException,
    Binder,
    Bundle,
    Float,
    IBinder,
    IntArray,
    Long,
    Parcelable,
    ParcelFileDescriptor,
    Uri,
    parcelable,
)
from binderpy.os.interfaces.i_messenger import IMessenger


class Mood(Enum):
    UP = 1


@parcelable("test.Track")
@dataclass
class Track:
    number: int
    length: Long
    title: str | None
    rating: int | None
    mood: Mood
    tags: list[int]
    next: "Track | None" = None
    cached: int = field(default=0, init=False)


@parcelable("test.Album")
@dataclass(frozen=True, slots=True, kw_only=True)
class Album:
    cover: "Cover"
    live: bool
    gain: Float
    price: float
    art: bytes
    peaks: IntArray
    names: list[str]
    years: set[int]
    sides: tuple[str, ...]
    links: dict[str, Uri | None]
    token: IBinder
    listener: IMessenger | None
    extras: Bundle
    anything: Any
    some: Parcelable


@parcelable("test.Cover")
@dataclass
class Cover:
    file: ParcelFileDescriptor | None = None


def test_fields_are_written_in_order_as_kotlin_writes_them():
    track = Track(1, 2, "a", None, Mood.UP, [7])
    data = "01000000 01000000 02000000 00000000 01000000 61000000 00000000"
    data += " 02000000 55005000 00000000 01000000 07000000 00000000"
    assert written("typed_object", track).marshall().hex(" ", 4) == data
    assert from_hex(data).read_typed_object(Track) == track
    with pytest.raises(BadParcelableException, match=r"No enum constant Mood\.UQ"):
        from_hex(data.replace("55005000", "55005100")).read_typed_object(Track)
    outer = Track(0, 0, None, 5, Mood.UP, [], track)
    assert written("parcelable", outer).read_parcelable() == outer


def test_every_kind_of_field_comes_back():
    album = Album(
        cover=Cover(),
        live=True,
        gain=0.5,
        price=0.1,
        art=b"a",
        peaks=[1],
        names=["a"],
        years={1999},
        sides=("A", "B"),
        links={"home": Uri.parse("a://b"), "none": None},
        token=Binder(),
        listener=None,
        extras=Bundle({"box": Box(1)}),
        anything=[1, "a"],
        some=Box(2),
    )
    assert written("value", album).read_value() == album
    assert album.describe_contents() == 0


def test_a_descriptor_in_a_field_is_described():
    with ParcelFileDescriptor.from_fd(1) as file:
        assert Cover(file).describe_contents() == Parcelable.CONTENTS_FILE_DESCRIPTOR


def test_mistakes_name_the_field_or_the_remedy():
    @dataclass
    class Vague:
        things: list

    class Plain:
        number: int

    with pytest.raises(TypeError, match=r"Vague\.things.*element type"):
        parcelable("test.Vague")(Vague)
    with pytest.raises(TypeError, match="@dataclass below @parcelable"):
        parcelable("test.Plain")(Plain)
    with pytest.raises(ValueError, match=r"in the field Track\.number"):
        written("parcelable", Track(2**40, 0, None, None, Mood.UP, []))
