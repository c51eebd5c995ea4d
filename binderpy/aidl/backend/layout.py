"""What each type and member is called in Python, and which module it goes in."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from binderpy.aidl import frozen, names, system
from binderpy.aidl.cache import read_input
from binderpy.aidl.frontend.program import Program
from binderpy.aidl.frontend.syntax import Annotation, Declaration, Document, Method, Node
from binderpy.aidl.names import Namespace, snake_case
from binderpy.base.code_cache import Inputs
from binderpy.wire.parcel import registry

_INHERITED = {
    "interface": names.INTERFACE_NAMES,
    "parcelable": names.PARCELABLE_NAMES,
    "union": names.UNION_NAMES,
    "enum": names.ENUM_NAMES,
}


class Options(NamedTuple):
    strict: bool = False
    version: int | None = None
    hash: str | None = None


class Layout:
    """Chooses all names before any module is written, because modules refer to each other."""

    def __init__(
        self, program: Program, options: Options, hand_written: Mapping[str, str] | None = None
    ) -> None:
        """`hand_written` gives each parcelable's module. Only the system's own code has it."""
        self.program = program
        self.options = options
        self.names: dict[Node, str] = {}
        self.permission_checks: dict[Method, tuple[str, Annotation]] = {}
        self.hash_files: Inputs = {}
        self._hand_written = hand_written or {}
        self._folders: dict[tuple[str, ...], dict[str, str]] = {}
        self.add(program.documents)

    def add(self, documents: Iterable[Document]) -> None:
        for document in documents:
            if document.main and document.main not in self.names:
                self.names[document.main] = Namespace({"TYPE_CHECKING"}).claim(document.main.name)
                for declaration in document.main.walk():
                    self._name_members(declaration)

    def _name_members(self, declaration: Declaration) -> None:
        space = Namespace(_INHERITED[declaration.kind])
        if declaration.kind == "interface":
            for name in self.version_and_hash(declaration):
                space.claim(name)
            space.taken.update(f"TRANSACTION_{method.name}" for method in declaration.methods)
        for kept in (*declaration.nested.values(), *declaration.constants.values()):
            self.names[kept] = space.claim(kept.name)
        for member in (*declaration.fields, *declaration.methods):
            self.names[member] = space.claim(snake_case(member.name))
        on_every_method = declaration.annotation("EnforcePermission")
        for method in declaration.methods:
            parameters = Namespace({"self"})
            for argument in method.arguments:
                self.names[argument] = parameters.claim(snake_case(argument.name))
            if wanted := method.annotation("EnforcePermission") or on_every_method:
                helper = f"{snake_case(method.name)}_enforce_permission"
                self.permission_checks[method] = space.claim(helper), wanted

    def version_and_hash(self, interface: Declaration) -> dict[str, int | str]:
        """Its VERSION and HASH, from the options or else from the frozen version that it is in."""
        version, hash_ = self.options.version, self.options.hash
        if snapshot := frozen.snapshot_of(os.path.abspath(interface.source.path)):
            if snapshot.hash_file not in self.hash_files:
                self.hash_files[snapshot.hash_file] = read_input(snapshot.hash_file)
            version = version or snapshot.version
            hash_ = hash_ or frozen.hash_in(self.hash_files[snapshot.hash_file])
        return {name: value for name, value in (("VERSION", version), ("HASH", hash_)) if value}

    def path(self, declaration: Declaration) -> str:
        """Its dotted name inside its module."""
        return ".".join(self.names[each] for each in declaration.lineage())

    def module(self, declaration: Declaration) -> str:
        """Its module: absolute for the system's own, else from the top of the output."""
        top = declaration.lineage()[0]
        if committed := system.module_of(top.source.path):
            return committed
        *package, name = top.qualified_name.split(".")
        entries = [*package, f"{name}.aidl"]
        return ".".join(self._stem(tuple(package[:i]), each) for i, each in enumerate(entries))

    def hand_written_module(self, declaration: Declaration | str) -> str | None:
        """The module of a hand-written parcelable, if it is one of the framework's."""
        name = declaration if isinstance(declaration, str) else declaration.qualified_name
        if known := registry.FRAMEWORK_MODULES.get(name):
            # Users keep their generated files, so those may name only what is public.
            return f"binderpy.{known}" if self._hand_written else "binderpy"
        return self._hand_written.get(name)

    def _stem(self, package: tuple[str, ...], entry: str) -> str:
        """The Python name of a file or folder. `Map.aidl` and `map/` cannot both be `map`.

        Every entry under the roots is counted, so a module's name does not depend on what else is
        being compiled.
        """
        if package not in self._folders:
            folders = [os.path.join(root, *package) for root in self.program.roots]
            entries = {each for one in filter(os.path.isdir, folders) for each in os.listdir(one)}
            ordered = sorted(entries, key=lambda each: (each.endswith(".aidl"), each))
            space = Namespace()
            self._folders[package] = {each: space.claim(_plain_stem(each)) for each in ordered}
        return self._folders[package].get(entry) or Namespace().claim(_plain_stem(entry))


def _plain_stem(entry: str) -> str:
    return snake_case(entry.removesuffix(".aidl")) if entry.endswith(".aidl") else entry
