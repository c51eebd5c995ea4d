"""One generated module: its imports, and how it spells, writes and reads each type."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from binderpy.aidl import system
from binderpy.aidl.backend.layout import Layout
from binderpy.aidl.backend.writer import Writer, literal
from binderpy.aidl.frontend.syntax import PRIMITIVES, Declaration, Type, Variable
from binderpy.aidl.names import Namespace, snake_case

# A built-in's Python type, its codec, and the X of Parcel's write_X and read_X.
_BUILT_IN = {
    "boolean": ("bool", "BOOLEAN", "boolean"),
    "byte": ("int", "BYTE", "byte"),
    "char": ("str", "CHAR", "char"),
    "int": ("int", "INT", "int"),
    "long": ("int", "LONG", "long"),
    "float": ("float", "FLOAT", "float"),
    "double": ("float", "DOUBLE", "double"),
    "String": ("str", "STRING", "string"),
    "CharSequence": ("str", "CHAR_SEQUENCE", ""),
    "IBinder": ("", "BINDER", "strong_binder"),
    "FileDescriptor": ("int", "FILE_DESCRIPTOR", "file_descriptor"),
    "ParcelFileDescriptor": ("", "PARCEL_FILE_DESCRIPTOR", ""),
    "ParcelableHolder": ("", "HOLDER", ""),
    "List": ("list", "LIST", "list"),
    "Map": ("dict", "MAP", "map"),
}
_STRUCT_CODES = {"boolean": "i", "int": "i", "long": "q", "float": "f", "double": "d"}
_LOCALS = ("self", "data", "reply", "result", "parcel", "flags", "start", "end", "annotations")
_OUR_NAMES = ("Stub", "Proxy", "Default", "DESCRIPTOR", "TYPE_CHECKING")

Slot = tuple[Type, str]  # A type, and the expression that holds a value of it.


class Module(Writer):
    """The source of one module. An import is renamed if a member here would hide it."""

    def __init__(self, layout: Layout, main: Declaration) -> None:
        super().__init__()
        self.layout = layout
        self.main = main
        self.names = layout.names
        members = [
            self.names[each]
            for declaration in main.walk()
            for each in (
                *(declaration, *declaration.constants.values(), *declaration.fields),
                *declaration.methods,
                *(argument for method in declaration.methods for argument in method.arguments),
            )
        ]
        self._members = frozenset(members)
        self.globals = Namespace([*members, *_LOCALS, *_OUR_NAMES])
        self.imports: dict[tuple[str, str], str] = {}  # Module and name, to the name here.
        self.typing_imports: dict[tuple[str, str], str] = {}
        self.lazy_imports: dict[tuple[str, str], str] = {}
        self.constants: dict[str, str] = {}  # Expression, to name.
        self._private: dict[object, str] = {}
        self.aidl = self.globals.claim("aidl")

    # Names

    def _claim_once(self, key: Any, wanted: str, table: dict[Any, str] | None = None) -> str:
        table = self._private if table is None else table
        if key not in table:
            table[key] = self.globals.claim(wanted)
        return table[key]

    def use(self, module: str, name: str, table: dict[tuple[str, str], str] | None = None) -> str:
        return self._claim_once((module, name), name, self.imports if table is None else table)

    def builtin(self, name: str) -> str:
        return self.use("builtins", name) if name in self._members else name

    def constant(self, wanted: str, expression: str) -> str:
        """The name of a private global that holds `expression`, at the module's end."""
        return self._claim_once(expression, f"_{wanted.strip('_')}", self.constants)

    def side(self, interface: Declaration, side: str) -> str:
        """The name of an interface's Stub or Proxy class."""
        wanted = self.layout.path(interface).replace(".", "").lstrip("_")
        return self._claim_once((interface, side), f"_{wanted}{side}")

    def local(self, name: str) -> str:
        """Another name for one of our local variables, where a parameter has taken it."""
        return self._claim_once(name, f"the_{name}")

    def class_name(self, declaration: Declaration) -> str:
        path = self.layout.path(declaration)
        if declaration.lineage()[0] is self.main:
            return path
        top, dot, rest = path.partition(".")
        return self.use(self._import_path(declaration), top, self.lazy_imports) + dot + rest

    def _import_path(self, declaration: Declaration) -> str:
        there = self.layout.module(declaration)
        if system.module_of(declaration.source.path):
            return there
        mine, theirs = self.layout.module(self.main).split(".")[:-1], there.split(".")
        while mine and len(theirs) > 1 and mine[0] == theirs[0]:
            del mine[0], theirs[0]
        return "." * (len(mine) + 1) + ".".join(theirs)

    # Annotations

    def hint(self, type_: Type, filled: bool = False) -> str:
        """The annotation for a type. `filled`: it is an out argument, changed in place."""
        if type_.name == "void":
            return "None"
        optional = " | None" if type_.annotation("nullable") else ""
        arguments = [self.hint(each) for each in type_.arguments if not type_.target]
        depth = len(type_.sizes)
        if depth and type_.name == "byte":
            text, depth = self.builtin("bytearray" if filled else "bytes"), depth - 1
        elif type_.name == "List":
            element = arguments[0] + optional if arguments else self.use("typing", "Any")
            text = f"{self.builtin('list')}[{element}]"
        elif type_.name == "Map":
            arguments = arguments or [self.use("typing", "Any")] * 2
            text = f"{self.builtin('dict')}[{', '.join(arguments)}]"
        else:
            text = self._element_hint(type_)
            if depth and type_.kind != "enum" and type_.name not in PRIMITIVES:
                text += optional
        for _ in range(depth):
            text = f"{self.builtin('list')}[{text}]"
        return text + optional

    def _element_hint(self, type_: Type) -> str:
        target = type_.target
        if target and target.has_body:
            return self.class_name(target)
        if type_.name in ("IBinder", "ParcelableHolder"):
            return f"{self.aidl}.{type_.name}"
        if not target and type_.name != "ParcelFileDescriptor":
            return self.builtin(_BUILT_IN[type_.name][0])
        if module := self.layout.hand_written_module(target or "android.os.ParcelFileDescriptor"):
            return self.use(module, type_.name.rpartition(".")[2], self.typing_imports)
        return self.use("typing", "Any")

    # Codecs

    def codec(self, type_: Type, vintf: bool = False) -> str:
        """The name of the object that writes and reads this type."""
        if type_.name == "ParcelableHolder" and vintf:
            return f"{self.aidl}.VINTF_HOLDER"
        expression = self._codec(type_)
        if "(" not in expression:
            return expression
        label = snake_case(re.sub(r"\w+\.", "", str(type_)).replace("[]", "_array"))
        label = re.sub(r"[\W_]+", "_", label).upper()
        nullable = self.layout.options.strict and type_.annotation("nullable")
        return self.constant(f"NULLABLE_{label}" if nullable else label, expression)

    def _codec(self, type_: Type, nullable: bool = False) -> str:
        nullable = nullable or bool(type_.annotation("nullable"))
        strict = self.layout.options.strict and not nullable

        def required(codec: str, wanted: bool = True) -> str:
            return f"{self.aidl}.NonNull({codec})" if strict and wanted else codec

        if type_.arguments and not type_.target:
            inner = self._codec(type_.arguments[-1], nullable)
            return required(f"{self.aidl}.{type_.name}Of({inner})")
        has_null = type_.name not in PRIMITIVES and type_.kind not in ("enum", "ParcelableHolder")
        codec = required(self._element_codec(type_), has_null)
        for size in reversed(type_.sizes):
            codec = required(f"{self.aidl}.ArrayOf({codec}{'' if size is None else f', {size}'})")
        return codec

    def _element_codec(self, type_: Type) -> str:
        target = type_.target
        if not target:
            return f"{self.aidl}.{_BUILT_IN[type_.name][1]}"
        if not target.has_body:
            maker = "Declared" if target.kind == "parcelable" else "DeclaredInterface"
            module = self.layout.hand_written_module(target)
            parts = [type_.name, module] if module and module != "binderpy" else [type_.name]
            return f"{self.aidl}.{maker}({', '.join(map(literal, parts))})"
        name = self.class_name(target)
        if target.parent and target.lineage()[0] is not self.main:
            name = f"lambda: {name}"  # Its module may be waiting for this one to finish.
        if target.kind == "enum":
            return f"{self.aidl}.EnumOf({name}, {self.aidl}.{target.backing.upper()})"
        maker = "InterfaceOf" if target.kind == "interface" else "ParcelableOf"
        return f"{self.aidl}.{maker}({name})"

    # Writing and reading

    def _method(self, type_: Type) -> str:
        """The X of the Parcel's `write_X` and `read_X`, if they do the whole job."""
        if self.layout.options.strict and not (type_.is_value or type_.annotation("nullable")):
            return ""
        if type_.sizes:
            simple = type_.sizes == [None] and type_.name in (*PRIMITIVES, "String")
            return f"{_BUILT_IN[type_.name][2]}_array" if simple else ""
        if type_.target:
            return type_.target.backing if type_.kind == "enum" else ""
        return "" if type_.arguments else _BUILT_IN[type_.name][2]

    def write(self, parcel: str, slots: Sequence[Slot], flags: str = "") -> None:
        if len(slots) > 1:
            word = f"{self.aidl}.boolean_word"
            values = [f"{word}({name})" if t.name == "boolean" else name for t, name in slots]
            self.line(f"{parcel}.pack({self._struct(slots)}, {', '.join(values)})")
            return
        ((type_, value),) = slots
        if method := self._method(type_):
            self.line(f"{parcel}.write_{method}({value})")
        else:
            arguments = ", ".join(filter(None, (parcel, value, flags)))
            self.line(f"{self.codec(type_)}.write({arguments})")

    def read(self, parcel: str, slots: Sequence[Slot], vintf: bool = False) -> None:
        if len(slots) == 1:
            self.line(f"{slots[0][1]} = {self.reading(parcel, slots[0][0], vintf)}")
            return
        targets = ", ".join(name for _, name in slots)
        targets = f"({targets})" if len(targets) > 50 else targets
        self.line(f"{targets} = {parcel}.unpack({self._struct(slots)})")
        for type_, name in slots:
            if type_.target or type_.name == "boolean":
                cast = self.class_name(type_.target) if type_.target else self.builtin("bool")
                self.line(f"{name} = {cast}({name})")

    def reading(self, parcel: str, type_: Type, vintf: bool = False) -> str:
        method = self._method(type_)
        if not method:
            return f"{self.codec(type_, vintf)}.read({parcel})"
        call = f"{parcel}.read_{method}()"
        return f"{self.class_name(type_.target)}({call})" if type_.target else call

    def _struct(self, slots: Sequence[Slot]) -> str:
        codes = "".join(struct_code(type_) for type_, _ in slots)
        return self.constant(codes.upper()[:12], f'{self.use("struct", "Struct")}("<{codes}")')

    # Values

    def value(self, type_: Type, value: Any, depth: int = 0) -> str:
        """Source for the initial value of a field or a constant."""
        if isinstance(value, Variable):
            return f"{self.class_name(value.owner)}.{self.names[value]}"
        if not isinstance(value, list):
            return literal(value)
        if type_.name == "byte" and depth == len(type_.sizes) - 1:
            return literal(bytes(item & 0xFF for item in value))
        return f"[{', '.join(self.value(type_, item, depth + 1) for item in value)}]"


def struct_code(type_: Type) -> str:
    """The `struct` code of a type that `struct` can check and lay out. Else empty."""
    name = type_.target.backing if type_.target and type_.kind == "enum" else type_.name
    return _STRUCT_CODES.get(name, "") if type_.is_value else ""


def runs(slots: Sequence[Slot]) -> Iterator[list[Slot]]:
    """Neighbours that one `struct` can hold go together; any other slot goes alone."""
    for packed, group in groupby(slots, lambda slot: bool(struct_code(slot[0]))):
        run = list(group)
        yield from [run] if packed else ([slot] for slot in run)
