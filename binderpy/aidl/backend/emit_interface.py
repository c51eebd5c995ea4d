"""The three classes for an interface: itself, its Stub and its Proxy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import groupby

from binderpy.aidl.backend.emit_data import constants, is_vintf
from binderpy.aidl.backend.module import Module, Slot, runs
from binderpy.aidl.backend.writer import literal
from binderpy.aidl.frontend.syntax import Annotation, Declaration, Method


def interface(m: Module, declaration: Declaration, nested_types: Callable[[], None]) -> None:
    with m.block(f"class {m.names[declaration]}({m.aidl}.IInterface)"):
        m.docstring(declaration.doc)
        m.blank()
        m.line(f"DESCRIPTOR = {literal(declaration.descriptor)}")
        for name, value in m.layout.version_and_hash(declaration).items():
            m.line(f"{name} = _aidl_{name.lower()} = {literal(value)}")
        constants(m, declaration)
        m.blank()
        alias = m.use("typing", "TypeAlias")
        m.line(f"Stub: {alias} = {literal(m.side(declaration, 'Stub'))}")
        m.line(f"Default: {alias} = {literal(m.class_name(declaration))}")
        m.blank()
        m.line(f"_java_name = {literal(declaration.qualified_name)}")
        if declaration.annotation("SensitiveData"):
            m.line(f"_aidl_flags = {m.aidl}.IBinder.FLAG_CLEAR_BUF")
        if is_vintf(declaration):
            m.line("_aidl_vintf = True")
        nested_types()
        for method in declaration.methods:
            m.blank()
            with m.block(_signature(m, method)):
                m.docstring(method.doc)
                names = f"{_call_name(declaration, method)}, {literal(m.names[method])}"
                m.line(f"raise self._aidl_missing({names})")
        _describe(m, declaration)


def stub(m: Module, declaration: Declaration) -> None:
    name = m.class_name(declaration)
    m.blank(2)
    with m.block(f"class {m.side(declaration, 'Stub')}({m.aidl}.Stub[{name}], {name})"):
        m.line("# A call arrives at on_transact, in binderpy/marshalling/stub.py. That checks the")
        m.line("# token, and runs the _serve_ method that _aidl_handlers has for the call's code.")
        m.line(f"Proxy: {m.use('typing', 'TypeAlias')} = {literal(m.side(declaration, 'Proxy'))}")
        m.blank()
        for method in declaration.methods:
            m.line(f"TRANSACTION_{method.name} = {method.code}")
        for method in declaration.methods:
            if check := m.layout.permission_checks.get(method):
                _permission_check(m, *check)
            _serve(m, method)
        m.blank()
        handlers = [
            f"TRANSACTION_{each.name}: _serve_{m.names[each]}" for each in declaration.methods
        ]
        if handlers:
            m.items(f"_aidl_handlers: {m.use('typing', 'ClassVar')} = {{", handlers, "}")


def proxy(m: Module, declaration: Declaration) -> None:
    name = m.class_name(declaration)
    m.blank(2)
    with m.block(f"class {m.side(declaration, 'Proxy')}({m.aidl}.Proxy, {name})"):
        m.line("# _aidl_request writes the token. _aidl_call, or _aidl_send for a oneway method,")
        m.line("# then calls the remote binder's transact. See binderpy/marshalling/proxy.py.")
        for method in declaration.methods:
            m.blank()
            with m.block(_signature(m, method)):
                _call(m, declaration, method)
        if not declaration.methods:
            m.line("pass")


def _call_name(declaration: Declaration, method: Method) -> str:
    return literal(f"{declaration.name}.{method.name}")


def _signature(m: Module, method: Method) -> str:
    parameters = "".join(
        f", {m.names[each]}: {m.hint(each.type, each.direction != 'in')}"
        for each in method.arguments
    )
    return f"def {m.names[method]}(self{parameters}) -> {m.hint(method.returns)}"


def _locals(m: Module, method: Method) -> list[str]:
    taken = {m.names[each] for each in method.arguments}
    return [m.local(name) if name in taken else name for name in ("data", "reply", "result")]


def _request(m: Module, method: Method) -> Iterator[tuple[str, list[Slot]]]:
    """The arguments in order, each group with its direction."""
    for direction, arguments in groupby(method.arguments, lambda each: each.direction):
        for run in runs([(each.type, m.names[each]) for each in arguments]):
            yield direction, run


def _filled(m: Module, method: Method) -> list[Slot]:
    return [(each.type, m.names[each]) for each in method.arguments if each.direction != "in"]


def _call(m: Module, declaration: Declaration, method: Method) -> None:
    data, reply, result = _locals(m, method)
    m.line(f"{data} = self._aidl_request({_call_name(declaration, method)})")
    for direction, run in _request(m, method):
        if direction == "in":
            m.write(data, run)
        else:
            m.line(f"{m.codec(run[0][0])}.write_{direction}({data}, {run[0][1]})")
    returns, filled = method.returns.name != "void", _filled(m, method)
    code = f"{m.side(declaration, 'Stub')}.TRANSACTION_{method.name}"
    if method.oneway:
        m.line(f"self._aidl_send({code}, {data})")
    elif not returns and not filled:
        m.line(f"self._aidl_call({code}, {data}).recycle()")
    else:
        m.line(f"{reply} = self._aidl_call({code}, {data})")
        with m.block("try"):
            if returns:
                m.line(f"{result}: {m.hint(method.returns)} = {m.reading(reply, method.returns)}")
            for type_, name in filled:
                m.line(f"{m.codec(type_)}.read_into({reply}, {name})")
        with m.block("finally"):
            m.line(f"{reply}.recycle()")
        if returns:
            m.line(f"return {result}")


def _serve(m: Module, method: Method) -> None:
    data, reply, result = _locals(m, method)
    m.blank()
    parcels = f"{data}: {m.aidl}.Reader, {reply}: {m.aidl}.Parcel"
    with m.block(f"def _serve_{m.names[method]}(self, {parcels}) -> None"):
        if check := m.layout.permission_checks.get(method):
            m.line(f"self.{check[0]}()")
        for direction, run in _request(m, method):
            if direction == "in":
                m.read(data, run)
            else:
                m.line(f"{run[0][1]} = {m.codec(run[0][0])}.read_{direction}({data})")
        if method.arguments:
            m.line(f"{data}.enforce_no_data_avail()")
        call = f"self.{m.names[method]}({', '.join(m.names[each] for each in method.arguments)})"
        results = [] if method.returns.name == "void" else [(method.returns, result)]
        m.line(f"{result} = {call}" if results else call)
        if not method.oneway:
            m.line(f"{reply}.write_no_exception()")
        for slot in results + _filled(m, method):
            m.write(reply, [slot], f"{m.aidl}.RETURN_VALUE")


def _permission_check(m: Module, name: str, annotation: Annotation) -> None:
    ((key, value),) = annotation.values.items()
    permissions = ", ".join(map(literal, map(_permission, [value] if key == "value" else value)))
    m.blank()
    with m.block(f"def {name}(self) -> None"):
        keyword = "any_of" if key == "anyOf" else "all_of"
        m.line(f"{m.aidl}.enforce_permission({keyword}=[{permissions}])")


def _permission(name: str) -> str:
    """A permission's full name. A dotted name is a constant of a `Manifest` class in Java."""
    if "." not in name:
        return f"android.permission.{name}"
    if name == "android.net.NetworkStack.PERMISSION_MAINLINE_NETWORK_STACK":
        return "android.permission.MAINLINE_NETWORK_STACK"
    return name.replace(".Manifest.permission.", ".permission.")


def _describe(m: Module, declaration: Declaration) -> None:
    def describe(method: Method) -> None:
        returns = "None" if method.returns.name == "void" else m.codec(method.returns)
        parts = [literal(method.name), literal(m.names[method]), str(method.code), returns]
        head = f"{m.aidl}.Method({', '.join(parts)}"
        tail = ", oneway=True)," if method.oneway else "),"
        parameters = [
            f"{m.aidl}.Parameter({literal(each.name)}, {literal(m.names[each])}, "
            + m.codec(each.type)
            + (")" if each.direction == "in" else f", {literal(each.direction)})")
            for each in method.arguments
        ]
        if parameters:
            m.items(f"{head}, (", parameters, f"){tail}")
        else:
            m.line(head + tail)

    if declaration.methods:
        m.blank()
        m.line(f"@{m.builtin('staticmethod')}")
        with m.block(f"def _aidl_methods() -> {m.builtin('tuple')}[{m.aidl}.Method, ...]"):
            m.line('"""For tools that work on any interface: traces, fakes, `service call`."""')
            m.line("return (")
            with m.indented():
                for method in declaration.methods:
                    describe(method)
            m.line(")")
