"""What Android's build does to a source manifest before a device sees it.

It drops what `tools:node` removes, fills in placeholders, looks up resources and undoes
backslashes. A value that cannot be resolved stays as written, for the parser to warn about.
"""

from __future__ import annotations

import os
import re

from system_server.pm.failures import PackageFailure
from system_server.pm.platform import SDK_VERSION
from system_server.pm.xml_reader import MAX_FILE_SIZE, TEXT, Element, bad_manifest, read_xml

MAX_VALUE_LENGTH = 32_767
MAX_TOTAL_LENGTH = 2 * MAX_FILE_SIZE  # One long resource, named many times, could fill the memory.
_MAX_REFERENCE_CHAIN = 20
_GONE = ("remove", "removeAll")  # The values of tools:node that drop an element.
_RESOURCE_TYPES = ("bool", "integer", "string")


class ManifestBuild:
    """`values` maps a placeholder's name, or a reference such as `@bool/x`, to its value."""

    def __init__(self, path: str, values: dict[str, str]) -> None:
        self.warnings: list[str] = []
        self._path = path
        self._values = values
        self._resources: dict[str, str] | None = None
        self._total_length = 0

    def apply(self, element: Element) -> Element:
        attributes = {
            name: self.resolve(value, element.line)
            for name, value in element.attributes.items()
            if name.startswith("android:")
        }
        kept = [each for each in element.children if each.attributes.get("tools:node") not in _GONE]
        return element._replace(attributes=attributes, children=[self.apply(each) for each in kept])

    def resolve(self, value: str, line: int) -> str:
        def counted(text: str) -> str:
            self._total_length += len(text)
            if len(text) > MAX_VALUE_LENGTH:
                problem = f"a value is longer than {MAX_VALUE_LENGTH} characters"
            elif self._total_length > MAX_TOTAL_LENGTH:
                problem = f"the values, filled in, come to more than {MAX_TOTAL_LENGTH >> 20} MiB"
            else:
                return text
            raise bad_manifest(f"{self._path}:{line}", problem)

        value = re.sub(r"\$\{([^${}]*)\}", lambda m: counted(self._values.get(m[1], m[0])), value)
        value = value.strip()
        for _ in range(_MAX_REFERENCE_CHAIN):
            if value.startswith("@"):
                value = self._values.get(value) or self._resource(value)
        return re.sub(r"\\(u[0-9a-fA-F]{4}|.)", _unescape, counted(value))

    def _resource(self, reference: str) -> str:
        if self._resources is None:
            self._resources = {}
            for path in _value_files(os.path.join(os.path.dirname(self._path), "res")):
                try:
                    self._resources.update(_values_in(read_xml(path, with_text=True)))
                except PackageFailure as failure:
                    self.warnings.append(f"{failure.detail}; its resources are not used")
        return self._resources.get(reference, reference)


def _unescape(escape: re.Match[str]) -> str:
    if len(escape[1]) > 1:
        return chr(int(escape[1][1:], 16))
    return {"n": "\n", "t": "\t"}.get(escape[1], escape[1])


def _value_files(resources: str) -> list[str]:
    """The files of `values`, then of each `values-vN` that applies, so that the best comes last."""
    paths = []
    for name in ("values", *(f"values-v{level}" for level in range(1, SDK_VERSION + 1))):
        folder = os.path.join(resources, name)
        if os.path.isdir(folder) and os.access(folder, os.R_OK):
            paths += sorted(os.path.join(folder, file) for file in os.listdir(folder))
    return [path for path in paths if path.endswith(".xml")]


def _values_in(resources: Element) -> dict[str, str]:
    values = {}
    for item in resources.children:
        kind = item.attributes.get("type") if item.tag == "item" else item.tag
        if kind in _RESOURCE_TYPES:
            text = item.attributes.get(TEXT, "").strip().strip('"')
            values[f"@{kind}/{item.attributes.get('name')}"] = text
    return values
