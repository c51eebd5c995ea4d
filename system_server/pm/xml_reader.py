"""An XML file, however it was saved, as a tree of Elements that know their lines."""

from __future__ import annotations

import os
import re
from typing import NamedTuple
from xml.parsers import expat

from binderpy.content.install_failure import InstallCode
from system_server.pm.failures import PackageFailure

MAX_FILE_SIZE = 2 * 1024 * 1024
MAX_ELEMENTS = 20_000
MAX_DEPTH = 32
TEXT = "#text"  # With `with_text`, this attribute holds the text before the first child.

_ANDROID = "http://schemas.android.com/apk/res/android"
_PREFIXES = {
    _ANDROID: "android:",
    "http://schemas.android.com/tools": "tools:",
    "": "",
}
# Expat refuses a namespace that holds the separator. No XML file can hold this character.
_SEPARATOR = "\x1f"
_COMPILED_XML = b"\x03\x00\x08\x00"


class Element(NamedTuple):
    """`attributes` has `android:name`, `tools:node` and `package`, whatever the file's prefixes."""

    tag: str
    line: int
    attributes: dict[str, str]
    children: list[Element]

    def find_all(self, *tags: str) -> list[Element]:
        return [child for child in self.children if child.tag in tags]


def read_xml(path: str, with_text: bool = False, encoding: str | None = None) -> Element:
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # Opening a pipe would block.
            raise OSError(0, "not a regular file")
        with open(path, "rb") as file:
            data = file.read(MAX_FILE_SIZE + 1)
    except OSError as error:
        raise PackageFailure(
            InstallCode.INSTALL_FAILED_INVALID_URI, f"{path}: {error.strerror}"
        ) from None
    if data.startswith((_COMPILED_XML, b"PK\x03\x04")):
        raise bad_manifest(
            path, "this is an APK or its compiled XML; binderpy reads source manifests"
        )
    if not data.strip():
        raise bad_manifest(path, "the file is empty")
    if len(data) > MAX_FILE_SIZE:
        raise bad_manifest(path, f"the file is larger than the limit of {MAX_FILE_SIZE >> 20} MiB")
    text = data.decode(encoding or _encoding_of(data), "replace")
    return _TreeBuilder(path, with_text).build(text)


def bad_manifest(place: str, problem: str) -> PackageFailure:
    return PackageFailure(InstallCode.INSTALL_PARSE_FAILED_BAD_MANIFEST, f"{place}: {problem}")


def _encoding_of(data: bytes) -> str:
    """Detect the encoding. The declaration may be stale: editors re-encode and leave it."""
    import chardet  # Its first use is slow, and a boot does not need it.

    # These two spell other letters in ASCII, so a key such as "+AGE-" could be taken for them.
    found = chardet.detect(data, max_bytes=MAX_FILE_SIZE, exclude_encodings=["utf-7", "hz"])
    return found["encoding"] or "utf-8"  # None means binary data, which the parser refuses.


class _TreeBuilder:
    def __init__(self, path: str, with_text: bool) -> None:
        self.path = path
        self.open = [Element("", 0, {}, [])]
        self.count = 0
        self.parser = expat.ParserCreate("utf-8", namespace_separator=_SEPARATOR)
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda tag: self.open.pop()
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype
        if with_text:
            self.parser.buffer_text = True
            self.parser.CharacterDataHandler = self._text

    def build(self, text: str) -> Element:
        # XML allows nothing before its declaration, but people put a licence there: blank it.
        body = re.sub(r"<\?xml\s[^<>]*\?>", lambda m: re.sub(r"\S", " ", m[0]), text, count=1)
        try:
            self.parser.Parse(body.strip("\ufeff\x1a").encode("utf-8", "replace"), True)
        except expat.ExpatError as error:
            raise bad_manifest(self._place(error.lineno), self._explain(error)) from None
        return self.open[0].children[0]

    def _explain(self, error: expat.ExpatError) -> str:
        problem = expat.ErrorString(error.code)
        if problem == expat.errors.XML_ERROR_UNBOUND_PREFIX:
            android, tools, _ = _PREFIXES
            return f'{problem}: <manifest> needs xmlns:android="{android}" or xmlns:tools="{tools}"'
        unclosed = (expat.errors.XML_ERROR_TAG_MISMATCH, expat.errors.XML_ERROR_NO_ELEMENTS)
        if problem in unclosed and len(self.open) > 1:
            return f"{problem}: <{self.open[-1].tag}> of line {self.open[-1].line} is still open"
        return f"{problem}, at column {error.offset + 1}"

    def _place(self, line: int | None = None) -> str:
        return f"{self.path}:{line or self.parser.CurrentLineNumber}"

    def _refuse_doctype(self, *declaration: object) -> None:
        raise bad_manifest(self._place(), "a DOCTYPE is not allowed")

    def _start(self, tag: str, raw: dict[str, str]) -> None:
        self.count += 1
        if self.count > MAX_ELEMENTS:
            raise bad_manifest(self._place(), f"there are more than {MAX_ELEMENTS} elements")
        if len(self.open) > MAX_DEPTH:
            raise bad_manifest(self._place(), f"elements are nested more than {MAX_DEPTH} deep")
        tag, attributes = tag.replace(_SEPARATOR, " "), {}
        for qualified, value in raw.items():
            namespace, _, name = qualified.rpartition(_SEPARATOR)
            if namespace != _ANDROID and namespace.strip() == _ANDROID:
                problem = f'the namespace "{namespace}" has a space, so Android ignores {name}'
                raise bad_manifest(self._place(), problem)
            if namespace in _PREFIXES:
                attributes[_PREFIXES[namespace] + name] = value
        element = Element(tag, self.parser.CurrentLineNumber, attributes, [])
        self.open[-1].children.append(element)
        self.open.append(element)

    def _text(self, text: str) -> None:
        element = self.open[-1]
        if not element.children:
            element.attributes[TEXT] = element.attributes.get(TEXT, "") + text
