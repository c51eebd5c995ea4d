"""Tagged values, as in Java's `writeValue`: which method handles a tag, and which class fits."""

from binderpy.wire.exceptions import BadParcelableException
from binderpy.wire.parcel.values import Tag

# Parcel's methods for a tag are `write_` and `read_` with the tag's name, or with the name here.
_OTHER_NAMES = {
    Tag.INTEGER: "int",
    Tag.IBINDER: "strong_binder",
    Tag.OBJECT_ARRAY: "array",
}
_KINDS = {tag: _OTHER_NAMES.get(tag, tag.name.lower()) for tag in Tag if tag is not Tag.NULL}
WRITERS: dict[int, str] = {tag: f"write_{kind}" for tag, kind in _KINDS.items()}
READERS: dict[int, str] = {tag: f"read_{kind}" for tag, kind in _KINDS.items()}


class BadTypeParcelableException(BadParcelableException):
    """A value is not of the class that its reader asked for."""


def check_class(found: type, wanted: type) -> None:
    """Raise unless `found` extends `wanted`. Every class that writes itself is a Parcelable."""
    if getattr(wanted, "_is_protocol", False):
        fits = hasattr(found, "write_to_parcel")
    else:
        fits = issubclass(found, wanted)
    if not fits:
        raise BadTypeParcelableException(
            f"About to unparcel a {found.__name__}, which is not a subtype of {wanted.__name__}"
        )
