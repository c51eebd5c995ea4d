"""android.net.Uri: an immutable URI reference that, like Android's, never refuses a string."""

from __future__ import annotations

import os

from binderpy.wire.exceptions import BadParcelableException, UnsupportedOperationException
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import parcelable

_MASKED_SCHEMES = ("tel", "sip", "sms", "smsto", "mailto", "nfc")


def _decoded(text: str | None) -> str | None:
    return text and Uri.decode(text)


@parcelable("android.net.Uri")
class Uri:
    """Made by `parse`, `from_parts`, `from_file` or `Uri.Builder`."""

    _KIND = 1

    def __init__(self, text: str) -> None:
        self._text = text
        rest, hash_sign, fragment = text.partition("#")
        self._fragment = fragment if hash_sign else None
        scheme, colon, ssp = rest.partition(":")
        self._scheme: str | None = scheme if colon else None
        self._ssp = ssp if colon else rest
        path, question_mark, query = self._ssp.partition("?")
        self._query = query if question_mark and self.is_hierarchical() else None
        self._authority = None
        if path.startswith("//"):
            self._authority = path[2:].replace("\\", "/").partition("/")[0]
            path = path[2 + len(self._authority) :]
        self._path = path if self.is_hierarchical() else None

    @staticmethod
    def parse(text: str) -> Uri:
        return _StringUri(text)

    @staticmethod
    def from_parts(scheme: str, ssp: str, fragment: str | None = None) -> Uri:
        tail = "#" + Uri.encode(fragment) if fragment else ""
        return _OpaqueUri(f"{scheme}:{Uri.encode(ssp)}{tail}")

    @staticmethod
    def from_file(path: str | os.PathLike[str]) -> Uri:
        return _HierarchicalUri("file://" + Uri.encode(os.path.abspath(path), "/"))

    @staticmethod
    def with_appended_path(base: Uri, encoded_segment: str) -> Uri:
        return base.build_upon().append_encoded_path(encoded_segment).build()

    @staticmethod
    def encode(text: str, allow: str = "") -> str:
        from urllib.parse import quote

        return quote(text, safe="!'()*" + allow, errors="replace")

    @staticmethod
    def decode(text: str) -> str:
        if "%" not in text:
            return text
        from urllib.parse import unquote

        return unquote(text)

    def is_hierarchical(self) -> bool:
        return self._scheme is None or self._ssp.startswith("/")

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

    def get_authority(self) -> str | None:
        return _decoded(self._authority)

    def get_user_info(self) -> str | None:
        user, at_sign, _ = (self._authority or "").rpartition("@")
        return Uri.decode(user) if at_sign else None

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
        return _decoded(self._path)

    def get_encoded_path(self) -> str | None:
        return self._path

    def get_path_segments(self) -> list[str]:
        return [Uri.decode(segment) for segment in (self._path or "").split("/") if segment]

    def get_last_path_segment(self) -> str | None:
        return next(reversed(self.get_path_segments()), None)

    def get_query(self) -> str | None:
        return _decoded(self._query)

    def get_encoded_query(self) -> str | None:
        return self._query

    def get_fragment(self) -> str | None:
        return _decoded(self._fragment)

    def _parameters(self) -> list[tuple[str, str]]:
        if self.is_opaque():
            raise UnsupportedOperationException("This isn't a hierarchical URI.")
        pairs = [part.partition("=") for part in self._query.split("&")] if self._query else []
        return [(Uri.decode(name), value) for name, _, value in pairs]

    def get_query_parameter_names(self) -> list[str]:
        return list(dict(self._parameters()))

    def get_query_parameters(self, key: str) -> list[str]:
        return [Uri.decode(value) for name, value in self._parameters() if name == key]

    def get_query_parameter(self, key: str) -> str | None:
        """The first value. Only this getter reads `+` as a space, as on Android."""
        values = (value for name, value in self._parameters() if name == key)
        return next((Uri.decode(value.replace("+", " ")) for value in values), None)

    def build_upon(self) -> Uri.Builder:
        builder = Uri.Builder()
        builder._scheme, builder._authority = self._scheme, self._authority
        builder._path = self._ssp if self._path is None else self._path
        builder._query, builder._fragment = self._query, self._fragment
        builder._opaque = self.is_opaque()
        return builder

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

    def __hash__(self) -> int:
        return hash(self._text)

    def write_to_parcel(self: Uri | None, parcel: Parcel, flags: int = 0) -> None:
        """As Java's static method too: `Uri.write_to_parcel(None, parcel)`."""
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
        """Puts a hierarchical URI together, encoding each part."""

        def __init__(self) -> None:
            self._scheme: str | None = None
            self._authority: str | None = None
            self._path = ""
            self._query: str | None = None
            self._fragment: str | None = None
            self._opaque = False

        def scheme(self, scheme: str | None) -> Uri.Builder:
            self._scheme = scheme
            return self

        def authority(self, authority: str | None) -> Uri.Builder:
            return self.encoded_authority(authority and Uri.encode(authority))

        def encoded_authority(self, authority: str | None) -> Uri.Builder:
            self._authority = authority
            return self

        def path(self, path: str | None) -> Uri.Builder:
            return self.encoded_path(Uri.encode(path or "", "/"))

        def encoded_path(self, path: str | None) -> Uri.Builder:
            self._path, self._opaque = path or "", False
            return self

        def append_path(self, segment: str) -> Uri.Builder:
            return self.append_encoded_path(Uri.encode(segment))

        def append_encoded_path(self, segment: str) -> Uri.Builder:
            stem = "" if self._opaque else self._path.removesuffix("/")
            return self.encoded_path(f"{stem}/{segment}")

        def encoded_query(self, query: str | None) -> Uri.Builder:
            self._query = query
            return self

        def append_query_parameter(self, key: str, value: str) -> Uri.Builder:
            pair = f"{Uri.encode(key)}={Uri.encode(value)}"
            return self.encoded_query(f"{self._query}&{pair}" if self._query else pair)

        def clear_query(self) -> Uri.Builder:
            return self.encoded_query(None)

        def fragment(self, fragment: str | None) -> Uri.Builder:
            self._fragment = fragment and Uri.encode(fragment)
            return self

        def build(self) -> Uri:
            text = "" if self._scheme is None else f"{self._scheme}:"
            text += "" if self._authority is None else f"//{self._authority}"
            if text and self._path[:1] not in "/" and not self._opaque:
                text += "/"
            text += self._path
            text += f"?{self._query}" if self._query else ""
            text += f"#{self._fragment}" if self._fragment else ""
            return _OpaqueUri(text) if self._opaque else _HierarchicalUri(text)


# Android's three subclasses behave alike here, but each has its own name and kind in a Parcel.
@parcelable("android.net.Uri$StringUri")
class _StringUri(Uri):
    _KIND = 1


@parcelable("android.net.Uri$OpaqueUri")
class _OpaqueUri(Uri):
    _KIND = 2


@parcelable("android.net.Uri$HierarchicalUri")
class _HierarchicalUri(Uri):
    _KIND = 3


_KINDS = {cls._KIND: cls for cls in (_StringUri, _OpaqueUri, _HierarchicalUri)}
