"""Reads the AIDL instances that VINTF manifests and fragments declare.

A `<hal>` spells an instance as `<fqname>IFoo/default</fqname>`, or as an `<interface>` with a
`<name>` and an `<instance>`. HIDL and native entries are passed over: servicemanager has none.
"""

import re
from typing import NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

from binderpy.base.errors import DeviceError

_INSTANCE_NAME = re.compile(r"([A-Za-z_]\w*\.)+[A-Za-z_]\w*/[\w./-]+", re.ASCII)


class Hal(NamedTuple):
    package: str
    names: list[str]
    override: bool  # It replaces its package's earlier entries. With no names, it only ends them.


def is_manifest(text: str) -> bool:
    """Tell a VINTF manifest, even a broken one, from an app's manifest and other XML files."""
    return "<manifest" in text and bool(re.search(r"<hal[\s>]", text))


def check_instance_name(name: str) -> str:
    if not _INSTANCE_NAME.fullmatch(name):
        raise DeviceError(
            f"{name!r:.200} is not the name of a HAL instance, such as"
            " android.hardware.light.ILights/default"
        )
    return name


def parse(text: str, path: str) -> list[Hal]:
    # People put a licence before the XML declaration, and leave a stale encoding in it.
    text = re.sub(r"<\?xml\s[^<>]*\?>", lambda found: re.sub(r"\S", " ", found[0]), text, count=1)
    try:
        root = ElementTree.fromstring(text.rstrip("\x1a"))
        if root.tag != "manifest" or root.get("type") not in ("device", "framework"):
            raise DeviceError('a VINTF manifest begins with <manifest version="1.0" type="device">')
        return [_hal(element) for element in root.findall("hal") if _is_aidl(element)]
    except ElementTree.ParseError as error:
        raise DeviceError(f"{path}:{error.position[0]}: {expat.ErrorString(error.code)}") from None
    except DeviceError as error:
        raise DeviceError(f"{path}: {error}") from None


def apply(hals: list[Hal], names: set[str]) -> None:
    """Add these entries to the declared names, in order."""
    for hal in hals:
        if hal.override:
            names -= {n for n in names if n.partition("/")[0].rpartition(".")[0] == hal.package}
        names.update(hal.names)


def _is_aidl(hal: ElementTree.Element) -> bool:
    kind = hal.get("format", "hidl")
    if kind not in ("aidl", "hidl", "native"):
        raise DeviceError(f"the format of {_name(hal)} is {kind!r}, not aidl, hidl or native")
    if kind == "hidl" and hal.find("transport") is None and hal.get("override") != "true":
        raise DeviceError(f'{_name(hal)} needs format="aidl", or as a HIDL HAL, a <transport>')
    return kind == "aidl"


def _hal(hal: ElementTree.Element) -> Hal:
    package, override = _name(hal), hal.get("override") == "true"
    instances = [_text(fqname) for fqname in hal.findall("fqname")]
    for interface in hal.findall("interface"):
        instances += [f"{_name(interface)}/{_text(each)}" for each in interface.findall("instance")]
    for version in map(_text, hal.findall("version")):
        if not re.fullmatch("[0-9]+", version):
            raise DeviceError(f"the version of {package} is {version!r}, not one whole number")
    for instance in instances:
        if not re.fullmatch(r"\w+/.+", instance):
            raise DeviceError(f"{package} has the instance {instance!r}; write IFoo/default")
    return Hal(package, [check_instance_name(f"{package}.{each}") for each in instances], override)


def _name(element: ElementTree.Element) -> str:
    if (name := element.find("name")) is None:
        raise DeviceError(f"a <{element.tag}> has no <name>")
    return _text(name)


def _text(element: ElementTree.Element) -> str:
    return (element.text or "").strip()
