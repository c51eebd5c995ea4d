"""The tree that the parser builds. Resolving and checking fill in the fields that have defaults."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from binderpy.aidl.errors import AidlError, Source

PRIMITIVES = frozenset({"boolean", "byte", "char", "int", "long", "float", "double"})
BUILT_IN = PRIMITIVES | {
    *("void", "String", "CharSequence", "List", "Map", "IBinder"),
    *("FileDescriptor", "ParcelFileDescriptor", "ParcelableHolder"),
}

Kind = Literal["interface", "parcelable", "union", "enum"]


@dataclass(eq=False)
class Node:
    source: Source
    offset: int

    def error(self, message: str) -> AidlError:
        return self.source.error(self.offset, message)


@dataclass(eq=False)
class Constant(Node):
    """A literal, as it was spelt."""

    token: str
    text: str


@dataclass(eq=False)
class Reference(Node):
    name: str
    target: Variable | None = None


@dataclass(eq=False)
class Unary(Node):
    operators: list[str]
    operand: Expression


@dataclass(eq=False)
class Chain(Node):
    """Operands with binary operators between them, flat: evaluation applies the precedence."""

    operands: list[Expression]
    operators: list[str]


@dataclass(eq=False)
class Braces(Node):
    items: list[Expression]


Expression = Constant | Reference | Unary | Chain | Braces


@dataclass(eq=False)
class Annotation(Node):
    name: str
    arguments: list[tuple[str, Expression]]
    values: dict[str, Any] = field(default_factory=dict)


@dataclass(eq=False)
class Annotated(Node):
    name: str
    annotations: list[Annotation]

    def annotation(self, name: str) -> Annotation | None:
        return next((each for each in self.annotations if each.name == name), None)


@dataclass(eq=False)
class Type(Annotated):
    """A use of a type. Once resolved, `name` is a built-in's, or the qualified one of `target`."""

    arguments: list[Type]
    dimensions: list[Expression | None]  # None stands for `[]`.
    depth: int = 1
    target: Declaration | None = None
    sizes: list[int | None] = field(default_factory=list)

    @property
    def kind(self) -> str:
        """What it is, or is an array of: a built-in's name, or the kind of declaration."""
        return self.target.kind if self.target else self.name

    @property
    def is_value(self) -> bool:
        """Whether it can never be null."""
        return not self.dimensions and (self.name in PRIMITIVES or self.kind == "enum")

    def __str__(self) -> str:
        arguments = f"<{', '.join(map(str, self.arguments))}>" if self.arguments else ""
        sizes = "".join("[]" if size is None else f"[{size}]" for size in self.sizes)
        return f"{self.name}{arguments}{sizes}"


@dataclass(eq=False)
class Variable(Annotated):
    """A field, a constant or an enumerator. The first two share `annotations` with their type."""

    type: Type
    expression: Expression | None
    doc: str = ""
    owner: Declaration = field(init=False, repr=False)
    value: Any = None  # In an enum-typed field, the enumerator's Variable.


@dataclass(eq=False)
class Argument(Node):
    name: str
    direction: str  # Empty where the file leaves it out.
    type: Type


@dataclass(eq=False)
class Method(Annotated):
    returns: Type
    arguments: list[Argument]
    oneway: bool
    id: int | None
    doc: str = ""
    code: int = 0


@dataclass(eq=False)
class Declaration(Annotated):
    kind: Kind
    has_body: bool = True
    oneway: bool = False
    parameters: list[str] = field(default_factory=list)
    methods: list[Method] = field(default_factory=list)
    fields: list[Variable] = field(default_factory=list)
    constants: dict[str, Variable] = field(default_factory=dict)  # Enumerators too.
    nested: dict[str, Declaration] = field(default_factory=dict)
    doc: str = ""
    parent: Declaration | None = field(default=None, repr=False)
    qualified_name: str = ""
    backing: str = "byte"
    assumed: bool = False  # No file declares it: it is taken to be one of Android's.

    def lineage(self) -> list[Declaration]:
        """The enclosing types, outermost first, and then this one."""
        return [*self.parent.lineage(), self] if self.parent else [self]

    def walk(self) -> Iterator[Declaration]:
        """This type and all inside it."""
        yield self
        for inner in self.nested.values():
            yield from inner.walk()

    def types(self) -> Iterator[Type]:
        """Every type that this declaration's own members name, type arguments included."""
        pending = [each.type for each in (*self.constants.values(), *self.fields)]
        for method in self.methods:
            pending += [method.returns, *(argument.type for argument in method.arguments)]
        for type_ in pending:
            pending += type_.arguments
            yield type_

    @property
    def descriptor(self) -> str:
        custom = self.annotation("Descriptor")
        return str(custom.values["value"]) if custom else self.qualified_name


@dataclass(eq=False)
class Document:
    source: Source
    package: str
    imports: list[Reference]
    declarations: list[Declaration]
    uses: set[str] = field(default_factory=set)  # The qualified names that were looked up for it.

    def walk(self) -> Iterator[Declaration]:
        for declaration in self.declarations:
            yield from declaration.walk()

    @property
    def main(self) -> Declaration | None:
        """The one top-level type with a body, from which a module is generated."""
        return next((each for each in self.declarations if each.has_body), None)
