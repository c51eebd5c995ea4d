"""The classes for parcelables, unions and enums."""

from collections.abc import Callable
from struct import calcsize

from binderpy.aidl.backend.module import Module, runs, struct_code
from binderpy.aidl.backend.writer import literal
from binderpy.aidl.frontend.syntax import Declaration, Variable

_IGNORE_ASSIGNMENT = "  # type: ignore[assignment, unused-ignore]"
_ZEROS = {"boolean": False, "char": "\0", "float": 0.0, "double": 0.0}


def is_vintf(declaration: Declaration) -> bool:
    return any(each.annotation("VintfStability") for each in declaration.lineage())


def constants(m: Module, declaration: Declaration) -> None:
    for constant in declaration.constants.values():
        hint = f"{m.use('typing', 'ClassVar')}[{m.hint(constant.type)}]"
        m.line(f"{m.names[constant]}: {hint} = {literal(constant.value)}")
        m.docstring(constant.doc)


def enum(m: Module, declaration: Declaration, nested_types: Callable[[], None]) -> None:
    with m.block(f"class {m.names[declaration]}({m.aidl}.Enum)"):
        m.docstring(declaration.doc)
        m.blank()
        m.line(f"__aidl_name__ = {literal(declaration.qualified_name)}")
        m.blank()
        for enumerator in declaration.constants.values():
            # Enum allows a member called `name`, but its type stubs do not.
            comment = _IGNORE_ASSIGNMENT if enumerator.name == "name" else ""
            m.line(f"{m.names[enumerator]} = {enumerator.value}{comment}")
            m.docstring(enumerator.doc)


def parcelable(m: Module, declaration: Declaration, nested_types: Callable[[], None]) -> None:
    frozen = ", frozen=True" if declaration.annotation("JavaOnlyImmutable") else ""
    m.line(f"@{m.aidl}.parcelable({literal(declaration.qualified_name)})")
    m.line(f"@{m.use('dataclasses', 'dataclass')}(eq=False, slots=True{frozen})")
    with m.block(f"class {m.names[declaration]}({m.aidl}.Parcelable)"):
        _opening(m, declaration, nested_types)
        for field in declaration.fields:
            m.line(f"{m.names[field]}: {m.hint(field.type)} = {_field_default(m, field)}")
            m.docstring(field.doc)
        _write_to_parcel(m, declaration)
        if declaration.fields and not frozen:
            _read_from_parcel(m, declaration)
        _describe(m, declaration)


def union(m: Module, declaration: Declaration, nested_types: Callable[[], None]) -> None:
    m.line(f"@{m.aidl}.parcelable({literal(declaration.qualified_name)})")
    with m.block(f"class {m.names[declaration]}({m.aidl}.Union)"):
        _opening(m, declaration, nested_types)
        m.line("__slots__ = ()")
        if declaration.annotation("JavaOnlyImmutable"):
            m.line("_aidl_frozen = True")
        m.blank()
        for field in declaration.fields:
            m.line(f"{m.names[field]}: {m.hint(field.type)} = {m.aidl}.member()")
            m.docstring(field.doc)
        first = declaration.fields[0]
        if first.expression:
            m.blank()
            with m.block(f"def _aidl_initial(self) -> {m.hint(first.type)}"):
                m.line(f"return {m.value(first.type, first.value)}")
        _describe(m, declaration)


def _opening(m: Module, declaration: Declaration, nested_types: Callable[[], None]) -> None:
    m.docstring(declaration.doc)
    m.blank()
    if is_vintf(declaration):
        m.line("_aidl_vintf = True")
    constants(m, declaration)
    nested_types()


def _field_default(m: Module, field: Variable) -> str:
    type_, value = field.type, field.value
    enum_ = type_.target if type_.is_value else None
    if enum_ and value is None:
        value = next((each for each in enum_.constants.values() if each.value == 0), None)
    if value is not None:
        source = m.value(type_, value)
        # A nested enum may not exist yet: it is further down, or in a file that imports this one.
        if not (source.startswith("[") or (enum_ and enum_.parent)):
            return source
        if type_.name == "String" and field.annotation("nullable"):
            # Without the cast, mypy would infer that the list cannot hold None.
            source = f"{m.use('typing', 'cast')}({m.use('typing', 'Any')}, {source})"
    elif enum_:
        source = f"{m.class_name(enum_)}(0)"
    elif type_.is_value:
        return literal(_ZEROS.get(type_.name, 0))
    elif field.annotation("nullable"):
        return "None"
    elif m.layout.options.strict or type_.name == "ParcelableHolder":
        source = f"{m.codec(type_, is_vintf(field.owner))}.default()"
    else:
        return f"{m.aidl}.NULL"
    factory = m.builtin("list") if source == "[]" else f"lambda: {source}"
    return f"{m.use('dataclasses', 'field')}(default_factory={factory})"


def _write_to_parcel(m: Module, declaration: Declaration) -> None:
    m.blank()
    signature = f"self, parcel: {m.aidl}.Parcel, flags: {m.builtin('int')} = 0"
    with m.block(f"def write_to_parcel({signature}) -> None"):
        m.line("start = parcel.begin_sized()")
        for run in runs([(field.type, f"self.{m.names[field]}") for field in declaration.fields]):
            m.write("parcel", run, "flags")
        m.line("parcel.end_sized(start)")


def _read_from_parcel(m: Module, declaration: Declaration) -> None:
    m.blank()
    with m.block(f"def read_from_parcel(self, parcel: {m.aidl}.Reader) -> None"):
        m.line("end = parcel.read_sized()")
        index = 0
        for run in runs([(field.type, f"self.{m.names[field]}") for field in declaration.fields]):
            size = calcsize("<" + "".join(struct_code(type_) for type_, _ in run))
            room = f"parcel.position + {size} <= end" if len(run) > 1 else "parcel.position < end"
            with m.block(f"if {room}"):
                m.read("parcel", run, is_vintf(declaration))
            if len(run) > 1:
                with m.block("else"):
                    m.line(f"self._aidl_read_rest(parcel, end, {index})")
            index += len(run)
        m.line("parcel.position = end")


def _describe(m: Module, declaration: Declaration) -> None:
    if not declaration.fields:
        return
    m.blank()
    m.line(f"@{m.builtin('staticmethod')}")
    with m.block(f"def _aidl_fields() -> {m.builtin('tuple')}[{m.aidl}.Field, ...]"):
        fields = [
            f"{m.aidl}.Field({literal(field.name)}, {literal(m.names[field])},"
            f" {m.codec(field.type, is_vintf(declaration))})"
            for field in declaration.fields
        ]
        m.items("return (", fields, ")")
