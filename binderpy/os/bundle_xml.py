"""The XML in which Android saves a PersistableBundle (XmlUtils.writeMapXml)."""

from collections.abc import Callable
from typing import Any, TypeVar
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from binderpy.os.base_bundle import BaseBundle
from binderpy.wire.parcel.tagged import Tag, tag_of

_Bundle = TypeVar("_Bundle", bound=BaseBundle)

_NESTED = "pbundle_as_map"
_PARSERS: dict[str, Callable[[str], object]] = {
    "boolean": lambda text: text.lower() == "true",
    "double": float,
    "int": int,
    "long": int,
    "string": str,
}
_JAVA_SPELLINGS = {
    "True": "true",
    "False": "false",
    "inf": "Infinity",
    "-inf": "-Infinity",
    "nan": "NaN",
}


def encode(bundle: BaseBundle) -> bytes:
    root = Element("bundle")
    _add_entries(root, bundle)
    text = ElementTree.tostring(root, "unicode").replace("\r", "&#13;")
    try:
        ElementTree.fromstring(text)
    except (ElementTree.ParseError, UnicodeError):
        raise OSError("a string in the bundle has a character that XML cannot hold") from None
    return f"<?xml version='1.0' encoding='utf-8' standalone='yes' ?>\n{text}\n".encode()


def _add_entries(parent: Element, bundle: BaseBundle) -> None:
    for key, value in bundle.items():
        tag = tag_of(value)
        kind = "int" if tag is Tag.INTEGER else tag.name.lower().replace("_", "-")
        element = SubElement(parent, kind, {} if key is None else {"name": key})
        if tag is Tag.PERSISTABLE_BUNDLE:
            element.tag = _NESTED
            _add_entries(element, value)
        elif tag is Tag.STRING:
            element.text = value
        elif kind.endswith("-array"):
            element.set("num", str(len(value)))
            for item in value:
                SubElement(element, "item", {} if item is None else {"value": _text(item)})
        elif value is not None:
            element.set("value", _text(value))


def _text(value: object) -> str:
    return value if isinstance(value, str) else _JAVA_SPELLINGS.get(str(value), str(value))


def decode(data: bytes, cls: type[_Bundle]) -> _Bundle:
    """Raises OSError, which is Java's IOException, for what is not such a file."""
    try:
        return _read_entries(ElementTree.fromstring(data), cls)
    except (ElementTree.ParseError, LookupError, TypeError, ValueError, RecursionError) as error:
        raise OSError(f"this is not the XML of a PersistableBundle: {error}") from None


def _read_entries(parent: Element, cls: type[_Bundle]) -> _Bundle:
    bundle = cls()
    for element in parent:
        key, kind = element.get("name"), element.tag.removesuffix("-array")
        value: Any
        if element.tag in ("null", _NESTED):
            bundle.put(key, None if element.tag == "null" else _read_entries(element, cls))
            continue
        if kind not in _PARSERS:
            raise ValueError(f"it has the unknown tag <{element.tag}>")
        if kind != element.tag:
            value = [_value_of(item, kind) for item in element]
        else:
            value = (element.text or "") if kind == "string" else _value_of(element, kind)
        getattr(bundle, f"put_{element.tag.replace('-', '_')}")(key, value)
    return bundle


def _value_of(element: Element, kind: str) -> object:
    text = element.get("value")
    return None if text is None else _PARSERS[kind](text)
