"""Ties every name in a file to its meaning."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from binderpy.aidl import system
from binderpy.aidl.errors import Source
from binderpy.aidl.frontend import sdk
from binderpy.aidl.frontend.constants import references
from binderpy.aidl.frontend.syntax import (
    BUILT_IN,
    Chain,
    Constant,
    Declaration,
    Document,
    Kind,
    Node,
    Reference,
)
from binderpy.base.suggestions import nearest

_IGNORED_IMPORTS = {
    *sdk.ALIASES,
    *("android.os.IInterface", "android.os.Parcel", "android.os.Parcelable"),
    "android.content.Context",
}


@dataclass
class Resolver:
    """Resolves the names in one document."""

    document: Document
    find: Callable[[str, Node], Declaration | None]  # By qualified name. It may open another file.
    types: dict[str, Declaration]  # This and `outer_classes` grow as `find` opens files.
    outer_classes: set[str]
    searched: str  # Where `find` looks, for error messages.

    def run(self) -> None:
        document = self.document
        own = (each.name.partition(".")[0] for each in document.declarations)
        self.visible = {name: f"{document.package}.{name}".lstrip(".") for name in own}
        imported: dict[str, str] = {}
        for line in document.imports:
            if line.name in _IGNORED_IMPORTS:
                continue
            if not (self._by_full_name(line.name, line) or line.name in self.outer_classes):
                place = line.name.replace(".", os.sep) + ".aidl"
                raise line.error(f"cannot find {line.name} ({place}): {self.searched}")
            other = imported.setdefault(line.name.rpartition(".")[2], line.name)
            if other != line.name:
                raise line.error(f"{line.name} conflicts with the import {other}")
        self.visible.update(imported)
        for declaration in document.walk():
            self._resolve_members(declaration)

    def _resolve_members(self, scope: Declaration) -> None:
        expressions = [each.expression for each in (*scope.constants.values(), *scope.fields)]
        for type_ in scope.types():
            type_.name = sdk.ALIASES.get(type_.name, type_.name)
            if type_.name not in BUILT_IN:
                type_.target = self._lookup(type_.name, scope, type_)
                type_.name = type_.target.qualified_name
            expressions += type_.dimensions
        for expression in expressions:
            for reference in references(expression):
                type_name, _, name = reference.name.rpartition(".")
                owner = self._lookup(type_name, scope, reference) if type_name else scope
                reference.target = owner.constants.get(name)
                if not reference.target:
                    hint = _nearest(name, owner.constants) or sdk.guess_hint(owner)
                    raise reference.error(f"{owner.name} has no constant '{name}'{hint}")
        if scope.kind == "enum":
            _number_enumerators(scope)

    def _lookup(self, name: str, scope: Declaration, use: Node) -> Declaration:
        first, *rest = name.split(".")
        around = (each.nested.get(first) for each in reversed(scope.lineage()))
        nested = next(filter(None, around), None)
        start = nested.qualified_name if nested else self.visible.get(first)
        found = self._by_full_name(".".join([start or first, *rest]), use)
        if not found and first in sdk.BY_SIMPLE_NAME:
            found = self._by_full_name(".".join([sdk.BY_SIMPLE_NAME[first], *rest]), use)
        if found:
            return found
        neighbour = f"{self.document.package}.{first}"
        if first in scope.parameters:
            raise use.error(f"the type parameter '{first}' is only a label: nothing can have it")
        if not start and self.document.package and self.find(neighbour, use):
            raise use.error(f"unknown type '{name}': add `import {neighbour};`")
        hint = _nearest(name, [*BUILT_IN, *self.visible, *scope.nested])
        raise use.error(f"unknown type '{name}'{hint}")

    def _by_full_name(self, name: str, use: Node) -> Declaration | None:
        self.document.uses.add(name)
        found = self.find(name, use)
        if found and not found.assumed:
            return found
        if not sdk.may_have(name, self.document):
            return None
        if found:
            return found
        outer = self.types.get(name.rpartition(".")[0])
        if outer and outer.has_body and not system.module_of(outer.source.path):
            return None
        kind: Kind = "interface" if sdk.is_interface(name) else "parcelable"
        assumed = Declaration(Source("<android>", ""), 0, name.rpartition(".")[2], [], kind, False)
        assumed.qualified_name, assumed.assumed = name, True
        self.types[name] = assumed
        return assumed


def _number_enumerators(enum: Declaration) -> None:
    """Give each enumerator without a value the one before it plus 1."""
    previous = None
    for enumerator in enum.constants.values():
        at = enumerator.source, enumerator.offset
        if enumerator.expression is None and previous is None:
            enumerator.expression = Constant(*at, "INTEGER", "0")
        elif enumerator.expression is None and previous:
            before = Reference(*at, previous.name, previous)
            enumerator.expression = Chain(*at, [before, Constant(*at, "INTEGER", "1")], ["+"])
        previous = enumerator


def _nearest(name: str, candidates: Iterable[str]) -> str:
    near = nearest(name, candidates)
    return f"; did you mean '{near}'?" if near else ""
