"""A set of files with all that they import: finds, parses and checks each."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from itertools import islice

from binderpy.aidl import system
from binderpy.aidl.cache import read_input
from binderpy.aidl.errors import AidlError, Source
from binderpy.aidl.frontend.check import Checker
from binderpy.aidl.frontend.parser import parse
from binderpy.aidl.frontend.resolve import Resolver
from binderpy.aidl.frontend.syntax import Declaration, Document, Node, Type, Variable
from binderpy.base.code_cache import Inputs


class Program:
    """Add files or find types, then `check`. After that the trees are ready to emit."""

    def __init__(self, roots: Iterable[str] = ()) -> None:
        self.roots = list(dict.fromkeys(roots))
        self.documents: list[Document] = []
        self.types: dict[str, Declaration] = {}
        self.inputs: Inputs = {}  # Every path looked at; None where absent.
        self.outer_classes: set[str] = set()  # The Outer of each `parcelable Outer.Inner;`.
        self._by_path: dict[str, Document] = {}
        self._by_source: dict[Source, Document] = {}
        self._absolute_roots = set(map(os.path.abspath, self.roots))
        self._checker = Checker()
        self._checked = 0  # How many of the documents have been checked.

    @classmethod
    def of_files(cls, paths: Iterable[str], roots: Iterable[str] = ()) -> Program:
        """A checked program of these files. A folder stands for all the AIDL under it."""
        program = cls(roots)
        files = [(file, file == path) for path in paths for file in _files(path)]
        _for_each(lambda entry: program._add_file(*entry), files)
        program.check()
        return program

    def _add_file(self, path: str, asked_for: bool) -> None:
        """Parse a file. The root that its package implies is searched too."""
        document = self._open(path)
        if asked_for:
            _check_place(document, os.path.abspath(path))
        root = _root_of(document.main or document.declarations[0], os.path.abspath(path))
        if root and root not in self._absolute_roots:
            self._absolute_roots.add(root)
            self.roots.append(root if os.path.isabs(path) else os.path.relpath(root))

    def find(self, name: str, asker: Node | None = None) -> Declaration | None:
        """The type with this qualified name, from a root or else from the system's own."""
        if name in self.types:
            return self.types[name]
        parts = name.split(".")
        for roots in (self.roots, system.roots()):
            for count in range(len(parts), 0, -1):  # A nested type lies in its parent's file.
                if ".".join(parts[:count]) in self.types:
                    return self.types.get(name)
                if path := self._locate(parts[:count], roots, asker):
                    self._open_as(path, ".".join(parts[:count]))
                    return self.types.get(name)
        return None

    def check(self) -> None:
        """Check the files that are new. Raises AidlError, with the first fault of each."""
        growing = islice(self.documents, self._checked, None)
        _for_each(self._resolve, growing)
        new = self.documents[self._checked :]
        _for_each(self._checker.check_declarations, new)
        _for_each(self._checker.check_members, new)
        self._checker.check_containment(new)
        self._checked = len(self.documents)

    def _resolve(self, document: Document) -> None:
        Resolver(document, self.find, self.types, self.outer_classes, self.searched()).run()

    def needs_of(self, name: str) -> tuple[list[Document], Inputs]:
        """The file of a type with all that it uses, and what was read to find them."""
        documents: dict[Document, None] = {}
        names, seen = [name], {name}
        for each in names:
            type_ = self.types.get(each)
            document = self._by_source.get(type_.source) if type_ else None
            if document and document not in documents:
                documents[document] = None
                names += sorted(document.uses - seen)
                seen |= document.uses
        paths = [document.source.path for document in documents]
        for parts in (each.split(".") for each in names):
            for count in range(len(parts)):
                paths += _places(parts[: count + 1], (*self.roots, *system.roots()))
        return list(documents), {path: self.inputs[path] for path in paths if path in self.inputs}

    def searched(self) -> str:
        return f"searched {', '.join(self.roots)}" if self.roots else "no include root was given"

    def _read(self, path: str) -> bytes | None:
        if path not in self.inputs:
            try:
                self.inputs[path] = read_input(path)
            except OSError as error:
                raise AidlError(f"{path}:1:1: cannot be read: {error.strerror}") from None
        return self.inputs[path]

    def _locate(self, parts: list[str], roots: Iterable[str], asker: Node | None) -> str | None:
        found = [path for path in _places(parts, roots) if self._read(path) is not None]
        for other in found[1:]:
            if self.inputs[other] != self.inputs[found[0]]:
                message = f"{'.'.join(parts)} is in two roots, and differs: {found[0]}, {other}"
                raise asker.error(message) if asker else AidlError(message)
        return found[0] if found else None

    def _open_as(self, path: str, name: str) -> None:
        first = self._open(path).declarations[0]
        if name not in self.types and name not in self.outer_classes:
            raise first.error(f"expected {name} in this file, found {first.qualified_name}")

    def _open(self, path: str) -> Document:
        key = os.path.abspath(path)
        if key not in self._by_path:
            content = self._read(path)
            if content is None:
                raise AidlError(f"{path}:1:1: no such file")
            document = parse(path, content)
            _qualify(document)
            if document.main:  # Android's own trees have misplaced files of types without a body.
                _check_place(document, key)
            self._register(document)
            self._by_path[key] = document
        return self._by_path[key]

    def _register(self, document: Document) -> None:
        for declaration in document.walk():
            outer = declaration.qualified_name
            for _ in range(declaration.name.count(".")):
                outer = outer.rpartition(".")[0]
                self.outer_classes.add(outer)
            other = self.types.setdefault(declaration.qualified_name, declaration)
            if other is not declaration and (other.has_body or declaration.has_body):
                source = document.source
                if other.source is not source and other.source.text == source.text:
                    return  # The same file, by another path.
                message = f"{declaration.qualified_name} is also declared in {other.source.path}"
                raise declaration.error(message)
        self.documents.append(document)
        self._by_source[document.source] = document


def _places(parts: list[str], roots: Iterable[str]) -> list[str]:
    below = os.sep.join(parts) + ".aidl"
    return [os.path.join(root, below) for root in roots]


def _files(path: str) -> list[str]:
    if not os.path.isdir(path):
        return [path]
    found = []
    for folder, inner, names in os.walk(path):
        # A HAL keeps its frozen versions, which declare the same types again, in aidl_api.
        inner[:] = sorted(name for name in inner if name != "aidl_api" and name[0] != ".")
        wanted = (name for name in names if name.endswith(".aidl") and name[0] != ".")
        found += [os.path.join(folder, name) for name in sorted(wanted)]
    if not found and os.path.isdir(frozen := os.path.join(path, "aidl_api")):
        raise AidlError(f"{path}: it has only frozen versions; give one, as {frozen}/NAME/VERSION")
    if not found:
        raise AidlError(f"{path}: there is no .aidl file in this folder")
    return found


def _for_each(action: Callable[..., object], items: Iterable[object]) -> None:
    """Run `action` on each item, and then raise all the errors together. `items` may grow."""
    errors: dict[str, None] = {}
    for item in items:
        try:
            action(item)
        except AidlError as error:
            errors[str(error)] = None
    if errors:
        raise AidlError("\n".join(errors))


def _qualify(document: Document) -> None:
    for declaration in document.walk():
        if "." in declaration.name and declaration.has_body:
            raise declaration.error("the name of a type with a body cannot have dots")
        prefix = declaration.parent.qualified_name if declaration.parent else document.package
        declaration.qualified_name = f"{prefix}.{declaration.name}".lstrip(".")
        if declaration.kind == "union":
            _add_tag(declaration)


def _add_tag(union: Declaration) -> None:
    if clash := union.nested.get("Tag"):
        raise clash.error("every union has a nested enum named Tag already")
    at = union.source, union.offset
    tag = union.nested["Tag"] = Declaration(*at, "Tag", [], "enum", parent=union)
    tag.backing = "byte" if union.annotation("FixedSize") else "int"
    for field in union.fields:
        enumerator = Variable(*at, field.name, [], Type(*at, tag.backing, [], [], []), None)
        enumerator.owner = tag
        tag.constants[field.name] = enumerator


def _check_place(document: Document, path: str) -> None:
    bodies = [each for each in document.declarations if each.has_body]
    if len(bodies) > 1:
        raise bodies[1].error(f"one file declares one type: move '{bodies[1].name}' to its own")
    first, *others = document.declarations
    if not others and not _root_of(first, path):
        place = first.qualified_name.replace(".", os.sep)
        raise first.error(f"{first.qualified_name} should be declared in a file {place}.aidl")


def _root_of(declaration: Declaration, path: str) -> str | None:
    """The include root, if the file lies where this type's name says."""
    parts = declaration.qualified_name.split(".")
    # `parcelable Outer.Inner;` may lie in Outer.aidl.
    for count in range(len(parts) - declaration.name.count("."), len(parts) + 1):
        place = os.path.join(os.sep, *parts[:count]) + ".aidl"
        if path.endswith(place):
            return path.removesuffix(place) or os.sep
    return None
