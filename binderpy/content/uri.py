"""android.net.Uri: an immutable URI reference that, like Android's, never refuses a string."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, ClassVar, overload

from binderpy.base.left_out import explains_left_out
from binderpy.wire.exceptions import (
    BadParcelableException,
    NullPointerException,
    UnsupportedOperationException,
)
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    import re

# A run of escaped bytes, or else a `%` with what stands in place of its two hex digits.
_ESCAPE = r"(?s)((?:%[0-9a-fA-F]{2})+)|%([0-9a-fA-F]?)(.?)"
_MASKED_SCHEMES = ("tel", "sip", "sms", "smsto", "mailto", "nfc")


def _unescape(found: re.Match[str]) -> str:
    escaped, digit, wrong = found.groups()
    if escaped:
        return bytes.fromhex(escaped.replace("%", "")).decode(errors="replace")
    # As on Android, a bad escape becomes U+FFFD, and then the value that it had so far.
    return "\ufffd" + (chr(int(digit or "0", 16)) if wrong else "")


def _required(value: object, name: str) -> None:
    if value is None:
        raise NullPointerException(name)


@explains_left_out
@parcelable("android.net.Uri")
class Uri:
    """Made by `parse`, `from_parts`, `from_file` or `Uri.Builder`."""

    EMPTY: ClassVar[Uri]
    _KIND = 1

    def __init__(self, text: str) -> None:
        self._text = text
        scheme, colon, rest = text.partition(":")
        self._scheme: str | None = scheme if colon else None
        self._ssp, hash_sign, fragment = (rest if colon else text).partition("#")
        self._fragment = fragment if hash_sign else None
        path, question_mark, query = self._ssp.partition("?")
        self._query = query if question_mark and not isinstance(self, _OpaqueUri) else None
        self._authority = None
        if path.startswith("//") and self.is_hierarchical():
            self._authority = path[2:].replace("\\", "/").partition("/")[0]
            path = path[2 + len(self._authority) :]
        self._path = path if self.is_hierarchical() else None

    @staticmethod
    def parse(text: str) -> Uri:
        _required(text, "uriString")
        return _StringUri(text)

    @staticmethod
    def from_parts(scheme: str, ssp: str, fragment: str | None = None) -> Uri:
        _required(scheme, "scheme")
        _required(ssp, "ssp")
        tail = "#" + Uri.encode(fragment) if fragment else ""
        return _OpaqueUri(f"{scheme}:{Uri.encode(ssp)}{tail}")

    @staticmethod
    def from_file(path: str | os.PathLike[str]) -> Uri:
        _required(path, "file")
        return _HierarchicalUri("file://" + Uri.encode(os.path.abspath(path), "/"))

    @staticmethod
    def with_appended_path(base: Uri, encoded_segment: str) -> Uri:
        return base.build_upon().append_encoded_path(encoded_segment).build()

    @overload
    @staticmethod
    def encode(text: str, allow: str | None = "") -> str: ...
    @overload
    @staticmethod
    def encode(text: None, allow: str | None = "") -> None: ...
    @staticmethod
    def encode(text: str | None, allow: str | None = "") -> str | None:
        from urllib.parse import quote

        return text and quote(text, safe="!'()*" + (allow or ""), errors="replace")

    @overload
    @staticmethod
    def decode(text: str) -> str: ...
    @overload
    @staticmethod
    def decode(text: None) -> None: ...
    @staticmethod
    def decode(text: str | None) -> str | None:
        if text is None or "%" not in text:
            return text
        import re

        return re.sub(_ESCAPE, _unescape, text)

    def is_hierarchical(self) -> bool:
        if isinstance(self, _StringUri):
            return self._scheme is None or self._ssp.startswith("/")
        return isinstance(self, _HierarchicalUri)

    def is_opaque(self) -> bool:
        return not self.is_hierarchical()

    def is_absolute(self) -> bool:
        return self._scheme is not None

    def is_relative(self) -> bool:
        return self._scheme is None

    def get_scheme(self) -> str | None:
        return self._scheme

    def get_scheme_specific_part(self) -> str:
        return Uri.decode(self._ssp)

    def get_encoded_scheme_specific_part(self) -> str:
        return self._ssp

    def get_authority(self) -> str | None:
        return Uri.decode(self._authority)

    def get_encoded_authority(self) -> str | None:
        return self._authority

    def get_user_info(self) -> str | None:
        return Uri.decode(self.get_encoded_user_info())

    def get_encoded_user_info(self) -> str | None:
        user, at_sign, _ = (self._authority or "").rpartition("@")
        return user if at_sign else None

    def _host_and_port(self) -> tuple[str, str]:
        address = (self._authority or "").rpartition("@")[2]
        stem = address.rstrip("0123456789")
        return (stem[:-1], address[len(stem) :]) if stem.endswith(":") else (address, "")

    def get_host(self) -> str | None:
        return None if self._authority is None else Uri.decode(self._host_and_port()[0])

    def get_port(self) -> int:
        port = self._host_and_port()[1]
        return int(port) if 0 < len(port) <= 10 and int(port) < 2**31 else -1

    def get_path(self) -> str | None:
        return Uri.decode(self._path)

    def get_encoded_path(self) -> str | None:
        return self._path

    def get_path_segments(self) -> list[str]:
        return [Uri.decode(segment) for segment in (self._path or "").split("/") if segment]

    def get_last_path_segment(self) -> str | None:
        return next(reversed(self.get_path_segments()), None)

    def get_query(self) -> str | None:
        return Uri.decode(self._query)

    def get_encoded_query(self) -> str | None:
        return self._query

    def get_fragment(self) -> str | None:
        return Uri.decode(self._fragment)

    def get_encoded_fragment(self) -> str | None:
        return self._fragment

    def _parameters(self) -> list[tuple[str, str]]:
        if self.is_opaque():
            raise UnsupportedOperationException("This isn't a hierarchical URI.")
        pairs = [part.partition("=") for part in self._query.split("&")] if self._query else []
        return [(name, value) for name, _, value in pairs]

    def _encoded_values(self, key: str) -> list[str]:
        """As on Android, the key is encoded and compared, so `a[]` misses a plain `a[]=1`."""
        parameters, wanted = self._parameters(), Uri.encode(key)
        _required(key, "key")
        return [value for name, value in parameters if name == wanted]

    def get_query_parameter_names(self) -> list[str]:
        return list(dict.fromkeys(Uri.decode(name) for name, _ in self._parameters()))

    def get_query_parameters(self, key: str) -> list[str]:
        return [Uri.decode(value) for value in self._encoded_values(key)]

    def get_query_parameter(self, key: str) -> str | None:
        """The first value. Only this getter reads `+` as a space, as on Android."""
        values = self._encoded_values(key)
        return Uri.decode(values[0].replace("+", " ")) if values else None

    def get_boolean_query_parameter(self, key: str, default_value: bool) -> bool:
        value = self.get_query_parameter(key)
        return default_value if value is None else value.lower() not in ("false", "0")

    def normalize_scheme(self) -> Uri:
        """The same URI with its scheme in lower case, as filters need it."""
        if self._scheme is None or self._scheme == self._scheme.lower():
            return self
        return self.build_upon().scheme(self._scheme.lower()).build()

    def build_upon(self) -> Uri.Builder:
        builder = Uri.Builder().scheme(self._scheme).encoded_fragment(self._fragment)
        if self.is_opaque():
            return builder.encoded_opaque_part(self._ssp)
        builder.encoded_authority(self._authority).encoded_path(self._path)
        return builder.encoded_query(self._query)

    def to_safe_string(self) -> str:
        """What Android prints in logs: no number, address, path or query."""
        if self._scheme is None:
            return ""
        if self._scheme.lower() in _MASKED_SCHEMES:
            masked = (c if c in "-@." else "x" for c in self.get_scheme_specific_part())
            return f"{self._scheme}:{''.join(masked)}"
        host = "" if self._authority is None else f"//{self.get_host()}"
        port = f":{self.get_port()}" if self.get_port() >= 0 else ""
        return f"{self._scheme}:{host}{port}{'' if self._path is None else '/...'}"

    def __repr__(self) -> str:
        return self._text

    def __eq__(self, other: object) -> bool:
        return self._text == other._text if isinstance(other, Uri) else NotImplemented

    def __lt__(self, other: Uri) -> bool:
        return self._text < other._text

    def compare_to(self, other: Uri) -> int:
        return (other < self) - (self < other)

    def describe_contents(self) -> int:
        return 0

    def __hash__(self) -> int:
        return hash(self._text)

    def write_to_parcel(self: Any, parcel: Any, flags: int = 0) -> None:
        """As Java's static method too, which takes None: `Uri.write_to_parcel(parcel, uri)`."""
        if isinstance(self, Parcel):
            self, parcel = parcel, self
        parcel.write_int(0 if self is None else self._KIND)
        if self is not None:
            parcel.write_string8(self._text)

    @classmethod
    def create_from_parcel(cls, parcel: Parcel) -> Uri | None:
        kind = parcel.read_int()
        if kind == 0:
            return None
        if kind not in _KINDS or (text := parcel.read_string8()) is None:
            raise BadParcelableException(f"Unknown URI type: {kind}")
        return _KINDS[kind](text)

    class Builder:
        """Puts a URI together, encoding each part. It is opaque if `opaque_part` came last."""

        def __init__(self) -> None:
            self._scheme: str | None = None
            self._authority: str | None = None
            self._path = ""
            self._query: str | None = None
            self._fragment: str | None = None
            self._opaque_part: str | None = None

        def scheme(self, scheme: str | None) -> Uri.Builder:
            self._scheme = scheme and scheme.replace("://", "")
            return self

        def opaque_part(self, opaque_part: str | None) -> Uri.Builder:
            return self.encoded_opaque_part(Uri.encode(opaque_part))

        def encoded_opaque_part(self, opaque_part: str | None) -> Uri.Builder:
            self._opaque_part = opaque_part or ""
            return self

        def authority(self, authority: str | None) -> Uri.Builder:
            return self.encoded_authority(Uri.encode(authority))

        def encoded_authority(self, authority: str | None) -> Uri.Builder:
            self._authority, self._opaque_part = authority, None
            return self

        def path(self, path: str | None) -> Uri.Builder:
            return self.encoded_path(Uri.encode(path or "", "/"))

        def encoded_path(self, path: str | None) -> Uri.Builder:
            self._path, self._opaque_part = path or "", None
            return self

        def append_path(self, segment: str) -> Uri.Builder:
            return self.append_encoded_path(Uri.encode(segment))

        def append_encoded_path(self, segment: str) -> Uri.Builder:
            return self.encoded_path(f"{self._path.removesuffix('/')}/{segment}")

        def query(self, query: str | None) -> Uri.Builder:
            return self.encoded_query(Uri.encode(query))

        def encoded_query(self, query: str | None) -> Uri.Builder:
            self._query, self._opaque_part = query, None
            return self

        def append_query_parameter(self, key: str, value: str | None) -> Uri.Builder:
            pair = f"{Uri.encode(key)}={'null' if value is None else Uri.encode(value)}"
            return self.encoded_query(f"{self._query}&{pair}" if self._query else pair)

        def clear_query(self) -> Uri.Builder:
            return self.encoded_query(None)

        def fragment(self, fragment: str | None) -> Uri.Builder:
            return self.encoded_fragment(Uri.encode(fragment))

        def encoded_fragment(self, fragment: str | None) -> Uri.Builder:
            self._fragment = fragment
            return self

        def build(self) -> Uri:
            text = "" if self._scheme is None else f"{self._scheme}:"
            tail = f"#{self._fragment}" if self._fragment else ""
            if self._opaque_part is not None:
                if not text:
                    raise UnsupportedOperationException("An opaque URI must have a scheme.")
                return _OpaqueUri(text + self._opaque_part + tail)
            text += "" if self._authority is None else f"//{self._authority}"
            if text and self._path[:1] not in "/":
                text += "/"
            text += self._path
            text += f"?{self._query}" if self._query else ""
            return _HierarchicalUri(text + tail)

        def __repr__(self) -> str:
            return str(self.build())


# Android's three subclasses differ little here, but each has its own name and kind in a Parcel.
@parcelable("android.net.Uri$StringUri")
class _StringUri(Uri):
    _KIND = 1


@parcelable("android.net.Uri$OpaqueUri")
class _OpaqueUri(Uri):
    _KIND = 2


@parcelable("android.net.Uri$HierarchicalUri")
class _HierarchicalUri(Uri):
    _KIND = 3


Uri.EMPTY = _HierarchicalUri("")
_KINDS = {cls._KIND: cls for cls in (_StringUri, _OpaqueUri, _HierarchicalUri)}
