"""What Android's compiler refuses in a file that parses and whose names resolve."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from binderpy.aidl.frontend import schemas, sdk
from binderpy.aidl.frontend.constants import Evaluator, convert
from binderpy.aidl.frontend.syntax import (
    BUILT_IN,
    PRIMITIVES,
    Argument,
    Declaration,
    Document,
    Method,
    Type,
    Variable,
)
from binderpy.aidl.names import words

MAX_METHOD_ID = 16777114  # The codes above it are kept for meta transactions.

_SHARED_KEYWORDS = words(
    "break case catch char class continue default do double else enum false float for goto if int"
    " long new private protected public return short static switch this throw true try void"
    " volatile while"
)
_JAVA_KEYWORDS = _SHARED_KEYWORDS | words(
    "abstract assert boolean byte const extends final finally implements import instanceof"
    " interface native null package strictfp super synchronized throws transient"
)
_RESERVED_METHODS = {
    "asBinder()",
    "getInterfaceHash()",
    "getInterfaceVersion()",
    "getTransactionName(int)",
}
_ARITY = {"List": 1, "Map": 2}
_LIST_ELEMENTS = {"String", "IBinder", "ParcelFileDescriptor", "interface", "parcelable", "union"}


class Checker:
    """Checks documents, and fills in their constants, array sizes and transaction codes."""

    def __init__(self) -> None:
        self._evaluator = Evaluator()

    def check_declarations(self, document: Document) -> None:
        """Check the types themselves. This comes first, since members in other files use them."""
        for declaration in document.walk():
            declared_only = declaration.kind == "parcelable" and not declaration.has_body
            schemas.check(declaration, "declared" if declared_only else declaration.kind)
            check_name(declaration)
            _check_nesting(declaration)
            if backing := declaration.annotation("Backing"):
                declaration.backing = backing.values["type"]
                if declaration.backing not in ("byte", "int", "long"):
                    raise backing.error("an enum is backed by byte, int or long")

    def check_members(self, document: Document) -> None:
        for declaration in document.walk():
            if declaration.kind == "interface" and declaration.fields:
                raise declaration.fields[0].error("an interface cannot have fields")
            if declaration.kind != "interface" and declaration.methods:
                raise declaration.methods[0].error(f"a {declaration.kind} cannot have methods")
            for constant in declaration.constants.values():
                self._check_constant(constant)
            for field in declaration.fields:
                self._check_field(field)
            for method in declaration.methods:
                self._check_method(method, declaration)
            _check_field_names(declaration)
            _assign_codes(declaration)
            if declaration.kind == "union":
                _check_union(declaration)

    def check_containment(self, documents: Iterable[Document]) -> None:
        """No parcelable may contain itself directly."""
        contains = {
            declaration: [
                field.type.target
                for field in declaration.fields
                if field.type.target and not field.type.dimensions and not _on_heap(field.type)
            ]
            for document in documents
            for declaration in document.walk()
        }
        if cycle := _cycle(contains):
            raise cycle[0].error(
                f"{cycle[0].name} contains itself ({' > '.join(each.name for each in cycle)}):"
                " use an array, a List or @nullable(heap=true)"
            )

    def _check_constant(self, constant: Variable) -> None:
        if constant.owner.kind == "enum":
            constant.type.name = constant.owner.backing
        self._check_type(constant.type, "member")
        if str(constant.type) not in ("byte", "int", "long", "float", "double", "String"):
            raise constant.type.error("a constant is a byte, int, long, float, double or String")
        assert constant.expression
        constant.value = self._evaluator.assign(constant.type, constant.expression)

    def _check_field(self, field: Variable) -> None:
        type_, owner = field.type, field.owner
        self._check_type(type_, "member")
        if type_.name in ("List", "Map") and not type_.arguments:
            raise type_.error(f"a field's {type_.name} needs type arguments")
        if owner.kind == "union" and type_.name == "ParcelableHolder":
            raise type_.error("a union cannot have a ParcelableHolder")
        if owner.annotation("FixedSize") and not _has_fixed_size(type_):
            raise field.error(f"{owner.name} is @FixedSize, and {type_} has no fixed size")
        if owner.annotation("JavaOnlyImmutable") and not _is_immutable(type_):
            raise field.error(f"{owner.name} is @JavaOnlyImmutable, and {type_} is mutable")
        _check_rust_traits(field)
        if field.expression:
            field.value = self._evaluator.assign(type_, field.expression)

    def _check_method(self, method: Method, interface: Declaration) -> None:
        self._check_type(method.returns, "method")
        method.oneway |= interface.oneway
        if method.returns.name == "ParcelableHolder":
            raise method.returns.error("a ParcelableHolder can only be a field")
        if method.oneway and method.returns.name != "void":
            raise method.error(f"the oneway method '{method.name}' cannot return a value")
        if all(any(map(each.annotation, schemas.PERMISSION)) for each in (method, interface)):
            raise method.error(f"{interface.name} has a permission annotation already")
        _refuse_repeats(method.arguments, "argument")
        for argument in method.arguments:
            self._check_type(argument.type, "use")
            _check_argument(argument, method)
        signature = f"{method.name}({','.join(str(each.type) for each in method.arguments)})"
        if signature in _RESERVED_METHODS:
            raise method.error(f"the method {signature} is reserved")

    def _check_type(self, type_: Type, place: str) -> None:
        schemas.check(type_, place)
        if type_.name == "void" and (place != "method" or type_.dimensions):
            raise type_.error("void can only be a method's whole result")
        for argument in type_.arguments:
            self._check_type(argument, "use")
        if type_.dimensions:
            self._check_array(type_)
        _check_type_arguments(type_)
        _check_type_annotations(type_)

    def _check_array(self, type_: Type) -> None:
        if type_.name in ("List", "Map", "CharSequence", "ParcelableHolder"):
            raise type_.error(f"there are no arrays of {type_.name}")
        if len(type_.dimensions) > 1 and None in type_.dimensions:
            raise type_.error("an array of arrays needs a fixed size in every dimension")
        for dimension in type_.dimensions:
            size = None
            if dimension:
                size = convert(self._evaluator.evaluate(dimension), "int", dimension)
                if size < 0:
                    raise dimension.error("an array's size cannot be negative")
            type_.sizes.append(size)


def check_name(declaration: Declaration) -> None:
    if declaration.qualified_name in sdk.ALIASES and not declaration.has_body:
        return
    for part in declaration.qualified_name.split("."):
        if part in BUILT_IN or part in _SHARED_KEYWORDS:
            raise declaration.error(f"'{part}' is reserved, and cannot name a package or a type")
    if len(set(declaration.parameters)) < len(declaration.parameters):
        raise declaration.error("a type parameter is repeated")


def _check_nesting(declaration: Declaration) -> None:
    for inner in declaration.nested.values():
        if inner.name == declaration.name:
            raise inner.error("a nested type cannot have the name of its parent")
        if not inner.has_body:
            raise inner.error("a nested type needs a body")
        if declaration.parameters and (declaration.kind, inner.name) != ("union", "Tag"):
            raise inner.error("a generic type cannot have nested types")
    branch_of = {each: inner for inner in declaration.nested.values() for each in inner.walk()}
    uses: dict[Declaration, list[Declaration]] = {}
    for user, branch in branch_of.items():
        used = (branch_of.get(type_.target) for type_ in user.types() if type_.target)
        uses.setdefault(branch, []).extend(each for each in used if each and each is not branch)
    if cycle := _cycle(uses):
        names = " > ".join(each.name for each in cycle)
        raise declaration.error(f"nested types refer to each other in a cycle: {names}")


def _cycle(edges: dict[Declaration, list[Declaration]]) -> list[Declaration]:
    try:
        TopologicalSorter(edges).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


def _refuse_repeats(nodes: Iterable[Argument | Method | Variable], what: str) -> None:
    seen = set()
    for node in nodes:
        if node.name in seen:
            hint = ": AIDL has no overloading" if what == "method" else ""
            raise node.error(f"the {what} '{node.name}' is declared twice{hint}")
        seen.add(node.name)


def _check_field_names(declaration: Declaration) -> None:
    _refuse_repeats(declaration.fields, "field")
    if declaration.kind == "union" or declaration.annotation("JavaOnlyImmutable"):
        getters: dict[str, Variable] = {}
        for field in declaration.fields:
            other = getters.setdefault(field.name[0].upper() + field.name[1:], field)
            if other is not field:
                raise field.error(f"'{field.name}' and '{other.name}' would share one getter")


def _check_union(union: Declaration) -> None:
    if not union.fields:
        raise union.error("a union needs at least one field")
    first = union.fields[0]
    if first.expression is None:
        if first.type.dimensions and not first.annotation("nullable"):
            raise first.error("a union starts as its first field: give it a default or @nullable")
        if first.type.is_value and first.type.kind == "enum":
            raise first.error("a union starts as its first field: give this enum a default")


def _assign_codes(interface: Declaration) -> None:
    _refuse_repeats(interface.methods, "method")
    by_code: dict[int, Method] = {}
    for index, method in enumerate(interface.methods):
        if (method.id is None) != (interface.methods[0].id is None):
            raise method.error("either every method has an id, or none has")
        if method.id is not None and method.id > MAX_METHOD_ID:
            raise method.error(f"a method's id is at most {MAX_METHOD_ID}")
        method.code = 1 + (index if method.id is None else method.id)
        other = by_code.setdefault(method.code, method)
        if other is not method:
            raise method.error(f"the id {method.id} is taken by '{other.name}'")


def _directions(type_: Type) -> tuple[str, ...]:
    if type_.dimensions or type_.name in ("List", "Map"):
        return "in", "out", "inout"
    if type_.target and type_.kind in ("parcelable", "union"):
        return ("in",) if type_.target.annotation("JavaOnlyImmutable") else ("in", "out", "inout")
    return ("in", "inout") if type_.name == "ParcelFileDescriptor" else ("in",)


def _check_argument(argument: Argument, method: Method) -> None:
    if argument.name in _JAVA_KEYWORDS or argument.name.startswith("_aidl"):
        raise argument.error(f"'{argument.name}' is reserved, and cannot name an argument")
    if argument.type.name == "ParcelableHolder":
        raise argument.type.error("a ParcelableHolder can only be a field")
    allowed = _directions(argument.type)
    choice = " or ".join(allowed).replace(" or ", ", ", len(allowed) - 2)
    if not argument.direction and len(allowed) > 1:
        problem = f"the {argument.type} '{argument.name}' must be marked {choice}"
        raise argument.type.error(problem + sdk.guess_hint(argument.type.target))
    argument.direction = argument.direction or "in"
    if argument.direction not in allowed:
        raise argument.type.error(f"the {argument.type} '{argument.name}' can only be {choice}")
    if method.oneway and argument.direction != "in":
        raise argument.error(f"the oneway method '{method.name}' can only have in arguments")


def _check_type_arguments(type_: Type) -> None:
    arguments = type_.arguments
    if not arguments or (type_.target and type_.target.assumed):  # As in Java, raw use is fine.
        return
    wanted = len(type_.target.parameters) if type_.target else _ARITY.get(type_.name, 0)
    if len(arguments) != wanted:
        noun = "argument" if wanted == 1 else "arguments"
        raise type_.error(f"{type_.name} takes {wanted or 'no'} type {noun}")
    first, last = arguments[0], arguments[-1]
    if first.annotations:
        raise first.annotations[0].error("the first type argument cannot have annotations")
    if type_.name == "List" and (first.dimensions or first.kind not in _LIST_ELEMENTS):
        hint = f": use {first}[]" if first.is_value else ""
        raise first.error(f"a List cannot hold {first}{hint}")
    if type_.name == "Map" and str(first) != "String":
        raise first.error("the keys of a Map are of type String")
    if type_.name == "Map" and (last.is_value or last.name == "ParcelableHolder"):
        raise last.error(f"a Map cannot hold {last}")


def _check_type_annotations(type_: Type) -> None:
    if nullable := type_.annotation("nullable"):
        if type_.is_value or type_.name in ("void", "ParcelableHolder"):
            raise nullable.error(f"{type_} cannot be @nullable")
        if _on_heap(type_) and (type_.dimensions or type_.kind not in ("parcelable", "union")):
            raise nullable.error("heap=true is only for parcelables")
    if utf8 := type_.annotation("utf8InCpp"):
        element = type_.arguments[0] if type_.name == "List" and type_.arguments else type_
        if element.name != "String":
            raise utf8.error("@utf8InCpp is only for String, String[] and List<String>")


def _check_rust_traits(field: Variable) -> None:
    derived, target = field.owner.annotation("RustDerive"), field.type.target
    if derived and target and target.has_body and target.kind in ("parcelable", "union"):
        theirs = target.annotation("RustDerive")
        for trait, wanted in derived.values.items():
            if wanted and not (theirs and theirs.values.get(trait)):
                raise field.error(f"{field.owner.name} derives {trait}, and {target.name} does not")


def _on_heap(type_: Type) -> bool:
    nullable = type_.annotation("nullable")
    return bool(nullable and nullable.values.get("heap"))


def _has_fixed_size(type_: Type) -> bool:
    if None in type_.sizes or type_.annotation("nullable"):
        return False
    if type_.name in PRIMITIVES or type_.kind == "enum":
        return True
    return bool(
        type_.target and (type_.target.annotation("FixedSize") or sdk.is_guess(type_.target))
    )


def _is_immutable(type_: Type) -> bool:
    if type_.name in ("List", "Map"):
        return all(map(_is_immutable, type_.arguments))
    if type_.target and type_.kind in ("parcelable", "union"):
        return bool(type_.target.annotation("JavaOnlyImmutable") or sdk.is_guess(type_.target))
    return True
