"""Whether peers built from an old version of some AIDL can still talk to those built from a new."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from binderpy.aidl.frontend.program import Program
from binderpy.aidl.frontend.syntax import Declaration, Method, Node, Type, Variable

_FIXED_ANNOTATIONS = ("FixedSize", "VintfStability")


class Change(NamedTuple):
    place: Node  # In the new version, or in the old for what has gone.
    message: str
    only_strict: bool = False  # It breaks only under the C++ backend's rules for null.


def changes(old: Program, new: Program) -> Iterator[Change]:
    """Every change that breaks a peer. Appending a method, a field or an enumerator is not one."""
    for name in old.types:
        new.find(name)  # A type that is no longer imported may still be there.
    new.check()
    for name, before in old.types.items():
        is_tag = before.name == "Tag" and before.parent and before.parent.kind == "union"
        after = new.types.get(name)
        if before.assumed or is_tag:
            continue
        if after is None:
            yield Change(before, f"the {before.kind} {name} was removed")
        elif _kind(before) != _kind(after):
            yield Change(after, f"{name} changed from {_kind(before)} to {_kind(after)}")
        else:
            yield from _type_changes(before, after)


def _kind(declaration: Declaration) -> str:
    return declaration.kind if declaration.has_body else f"{declaration.kind} without a body"


def _type_changes(old: Declaration, new: Declaration) -> Iterator[Change]:
    for what, before, after in (
        ("descriptor", old.descriptor, new.descriptor),
        ("backing type", old.backing, new.backing),
    ):
        if before != after:
            yield Change(new, f"the {what} of {new.name} changed from {before} to {after}")
    for name in _FIXED_ANNOTATIONS:
        if bool(old.annotation(name)) != bool(new.annotation(name)):
            yield Change(new, f"{new.name} {'gained' if new.annotation(name) else 'lost'} @{name}")
    yield from _constant_changes(old, new)
    yield from _field_changes(old, new)
    methods = {method.name: method for method in new.methods}
    for method in old.methods:
        label = f"{old.name}.{method.name}"
        if method.name in methods:
            yield from _method_changes(label, method, methods[method.name])
        else:
            yield Change(method, f"the method {label} (code {method.code}) was removed")


def _constant_changes(old: Declaration, new: Declaration) -> Iterator[Change]:
    for key, before in old.constants.items():
        label, after = f"{old.name}.{before.name}", new.constants.get(key)
        if after is None:
            yield Change(before, f"{label} was removed")
        elif before.value != after.value:
            yield Change(after, f"{label} changed from {before.value!r} to {after.value!r}")
        elif old.kind != "enum":
            yield from _retyped(label, before.type, after.type)


def _method_changes(label: str, old: Method, new: Method) -> Iterator[Change]:
    if old.code != new.code:
        yield Change(new, f"{label} moved from code {old.code} to code {new.code}")
    if old.oneway != new.oneway:
        yield Change(new, f"{label} {'became' if new.oneway else 'is no longer'} oneway")
    yield from _retyped(f"the result of {label}", old.returns, new.returns)
    if len(old.arguments) != len(new.arguments):
        counts = f"from {len(old.arguments)} to {len(new.arguments)}"
        yield Change(new, f"the number of arguments of {label} changed {counts}")
        return
    positions = {argument.name: index for index, argument in enumerate(new.arguments)}
    for index, (before, after) in enumerate(zip(old.arguments, new.arguments, strict=True)):
        what = f"the argument '{before.name}' of {label}"
        if (moved := positions.get(before.name, index)) != index:
            yield Change(after, f"{what} moved from position {index + 1} to {moved + 1}")
            continue
        yield from _retyped(what, before.type, after.type)
        if before.direction != after.direction:
            yield Change(after, f"{what} changed from {before.direction} to {after.direction}")


def _field_changes(old: Declaration, new: Declaration) -> Iterator[Change]:
    positions = {field.name: index for index, field in enumerate(new.fields)}
    old_names = {field.name for field in old.fields}
    for index, before in enumerate(old.fields):
        label = f"the field {old.name}.{before.name}"
        position = positions.get(before.name, index)  # A new name in the same place is harmless.
        after = new.fields[position] if position < len(new.fields) else None
        if after is None or (after.name != before.name and after.name in old_names):
            yield Change(before, f"{label} was removed")
            continue
        if position != index:
            yield Change(
                after, f"{label} was reordered from position {index + 1} to {position + 1}"
            )
        yield from _retyped(label, before.type, after.type)
        if str(before.type) == str(after.type) and _default(before) != _default(after):
            values = f"from {_default(before)!r} to {_default(after)!r}"
            yield Change(after, f"the default of {label} changed {values}")
    for added in new.fields[len(old.fields) :]:
        label = f"the new field {new.name}.{added.name}"
        if new.annotation("FixedSize"):
            yield Change(added, f"{label} changes the size of a @FixedSize type")
        elif new.kind == "parcelable" and added.name not in old_names and _lacks_default(added):
            yield Change(added, f"{label} needs a default or @nullable, for old writers", True)


def _retyped(what: str, old: Type, new: Type) -> Iterator[Change]:
    if str(old) != str(new):
        yield Change(new, f"{what} changed type from {old} to {new}")
    elif bool(old.annotation("nullable")) != bool(new.annotation("nullable")):
        verb = "became" if new.annotation("nullable") else "is no longer"
        yield Change(new, f"{what} {verb} @nullable", True)


def _default(field: Variable) -> object:
    def plain(value: object) -> object:
        if isinstance(value, list):
            return [plain(item) for item in value]
        return value.value if isinstance(value, Variable) else value

    return 0 if field.value is None and field.type.is_value else plain(field.value)


def _lacks_default(field: Variable) -> bool:
    type_ = field.type
    if field.expression or field.annotation("nullable") or type_.name == "ParcelableHolder":
        return False
    if type_.is_value and type_.target:
        return all(each.value != 0 for each in type_.target.constants.values())
    return not type_.is_value
