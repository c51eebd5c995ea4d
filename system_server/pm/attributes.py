"""A manifest's attributes as typed values, with errors that name the file and the line."""

import re

from binderpy.content.install_failure import InstallCode
from system_server.pm.failures import PackageFailure
from system_server.pm.xml_reader import Element

MAX_LABEL_LENGTH = 1000  # Where Android's loadLabel cuts one.

_CLASS_NAME = r"(?!\d)[\w$]+(\.(?!\d)[\w$]+)*"
_SEGMENTS = r"([A-Za-z]\w*)?(\.([A-Za-z]\w*)?)*"


def is_unresolved(value: str) -> bool:
    return value.startswith(("@", "?")) or "${" in value


def parse_integer(value: str) -> int | None:
    """Parse a 32-bit number as a manifest spells it. Returns None for any other text."""
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", value):
        return (int(value, 16) + 2**31) % 2**32 - 2**31
    if re.fullmatch(r"[+-]?[0-9]{1,10}", value) and -(2**31) <= int(value) < 2**31:
        return int(value)
    return None


class Attributes:
    """Reads the `android:` attributes of one manifest's elements, and collects its warnings."""

    def __init__(self, path: str, package: str, namespace: str) -> None:
        self.path, self.package, self.namespace = path, package, namespace
        self.warnings: list[str] = []
        self._unresolved: set[str] = set()

    def fail(
        self,
        at: Element,
        problem: str,
        code: InstallCode = InstallCode.INSTALL_PARSE_FAILED_MANIFEST_MALFORMED,
    ) -> PackageFailure:
        return PackageFailure(code, f"{self.path}:{at.line}: {problem}")

    def warn(self, at: Element, problem: str) -> None:
        self.warnings.append(f"{self.path}:{at.line}: {problem}")

    def has(self, element: Element, name: str) -> bool:
        return f"android:{name}" in element.attributes

    def text(self, element: Element, name: str) -> str | None:
        """Return the value. One that only the app's build could resolve is kept as written."""
        return self._read(element, name, "it is kept as written")

    def known(self, element: Element, name: str) -> str | None:
        """Return the value, or None if only the app's build could resolve it."""
        value = self._read(element, name, "the default applies")
        return None if value is None or is_unresolved(value) else value

    def _read(self, element: Element, name: str, outcome: str) -> str | None:
        value = element.attributes.get(f"android:{name}")
        if value is not None and is_unresolved(value) and value not in self._unresolved:
            self._unresolved.add(value)
            key = value.partition("${")[2].partition("}")[0] or value
            self.warn(
                element,
                f'android:{name}="{value}" cannot be resolved, so {outcome}'
                f" (supply it with --placeholder {key}=VALUE)",
            )
        return value

    def label(self, element: Element, name: str = "label") -> str | None:
        """Return a text for people. No behaviour needs it, so a missing resource is no warning."""
        value = element.attributes.get(f"android:{name}")
        return None if value is None or is_unresolved(value) else value[:MAX_LABEL_LENGTH]

    def required(self, element: Element, name: str = "name") -> str:
        value = self.text(element, name)
        if not value:
            raise self.fail(element, f"<{element.tag}> does not specify android:{name}")
        return value

    def boolean(self, element: Element, name: str, default: bool = False) -> bool:
        value = self.known(element, name)
        if value is not None and value.lower() not in ("true", "false"):
            raise self.fail(element, f'android:{name} must be true or false, not "{value}"')
        return default if value is None else value.lower() == "true"

    def flag(self, element: Element, name: str, bit: int) -> int:
        """Return `bit` if the attribute is true, and 0 if it is not."""
        return bit if self.boolean(element, name) else 0

    def integer(self, element: Element, name: str, default: int) -> int:
        value = self.known(element, name)
        number = default if value is None else parse_integer(value)
        if number is None:
            raise self.fail(element, f'android:{name} must be a 32-bit integer, not "{value}"')
        return number

    def flags(self, element: Element, name: str, values: dict[str, int]) -> int:
        """Read words joined by `|`, or the number that they compile to."""
        value = self.known(element, name) or "0"
        flags = 0
        for word in value.replace(" ", "").split("|"):
            flag = values.get(word, parse_integer(word))
            if flag is None:
                choices = ", ".join(list(values)[:8])
                raise self.fail(element, f'android:{name} has no value "{word}" (try {choices})')
            flags |= flag
        return flags

    def class_name(self, element: Element, attribute: str = "name") -> str:
        name = self.required(element, attribute)
        if is_unresolved(name):
            return name
        if not re.fullmatch(_CLASS_NAME, name.removeprefix(".")):
            raise self.fail(element, f'android:{attribute}="{name}" is not a class name')
        if "." not in name:
            name = "." + name
        return self.namespace + name if name.startswith(".") else name

    def process(self, element: Element, default: str) -> str:
        name = self.known(element, "process")
        if not name:
            return default
        private = name.startswith(":")
        well_formed = name != ":" and re.fullmatch(_SEGMENTS, name.removeprefix(":"), re.ASCII)
        if not (well_formed and (private or "." in name or name == "system")):
            raise self.fail(
                element,
                f'Invalid process name {name} in package {self.package}: write ":name" or'
                ' "a.dotted.name", with letters, digits and underscores',
            )
        return self.package + name if private else name

    def task_affinity(self, element: Element, default: str | None) -> str | None:
        name = self.known(element, "taskAffinity")
        if name is None:
            return default
        return self.package + name if name.startswith(":") else name or None

    def permission(self, element: Element, name: str, default: str | None) -> str | None:
        """An empty value means that none is needed, whatever the default."""
        value = self.text(element, name)
        return default if value is None else value or None
