"""The annotations that AIDL has: where each may stand, and what it takes."""

from typing import Any, NamedTuple

from binderpy.aidl.frontend.constants import Evaluator, convert, references
from binderpy.aidl.frontend.syntax import Annotated, Annotation, Braces, Expression
from binderpy.base.suggestions import nearest

PERMISSION = ("EnforcePermission", "RequiresNoPermission", "PermissionManuallyEnforced")


class _Schema(NamedTuple):
    places: str
    parameters: dict[str, str]
    required: bool = False


_TYPES = "interface parcelable union enum declared"
_ANYWHERE = f"{_TYPES} method member use"
_RUST_TRAITS = ("Copy", "Clone", "PartialOrd", "Ord", "PartialEq", "Eq", "Hash")
_USAGE = {
    **dict.fromkeys(("expectedSignature", "implicitMember", "publicAlternatives"), "String"),
    "maxTargetSdk": "int",
    "trackingBug": "long",
}
_SCHEMAS = {
    "Backing": _Schema("enum", {"type": "String"}, required=True),
    "Descriptor": _Schema("interface", {"value": "String"}, required=True),
    "EnforcePermission": _Schema(
        "interface method", {"value": "String", "allOf": "String[]", "anyOf": "String[]"}
    ),
    "FixedSize": _Schema("parcelable union", {}),
    "JavaDefault": _Schema("interface", {}),
    "JavaDelegator": _Schema("interface", {}),
    "JavaDerive": _Schema("parcelable union enum", {"toString": "boolean", "equals": "boolean"}),
    "JavaOnlyImmutable": _Schema("parcelable union declared", {}),
    "JavaOnlyStableParcelable": _Schema("declared", {}),
    "JavaPassthrough": _Schema(_ANYWHERE, {"annotation": "String"}, required=True),
    "JavaSuppressLint": _Schema(_ANYWHERE, {"value": "String[]"}, required=True),
    "NdkOnlyStableParcelable": _Schema("declared", {}),
    "PermissionManuallyEnforced": _Schema("interface method", {}),
    "PropagateAllowBlocking": _Schema("method", {}),
    "RequiresNoPermission": _Schema("interface method", {}),
    "RustDerive": _Schema("parcelable union", dict.fromkeys(_RUST_TRAITS, "boolean")),
    "RustOnlyStableParcelable": _Schema("declared", {}),
    "SensitiveData": _Schema("interface", {}),
    "SuppressWarnings": _Schema(f"{_TYPES} method member", {"value": "String[]"}, required=True),
    "UnsupportedAppUsage": _Schema(f"{_TYPES} method member", _USAGE),
    "VintfStability": _Schema(_TYPES, {}),
    "nullable": _Schema("method member use", {"heap": "boolean"}),
    "utf8InCpp": _Schema("method member use", {}),
}
_PLACE_NAMES = {
    "interface": "an interface",
    "parcelable": "a structured parcelable",
    "union": "a union",
    "enum": "an enum",
    "declared": "a parcelable without a body",
    "method": "a method",
    "member": "a field or constant",
    "use": "an argument",
}


def check(node: Annotated, place: str) -> None:
    """Check the annotations on `node`, which stands at a `place`, and fill in their values."""
    seen = set()
    for annotation in node.annotations:
        name = annotation.name
        if name not in _SCHEMAS:
            hint = f"; did you mean @{near}?" if (near := nearest(name, _SCHEMAS)) else ""
            raise annotation.error(f"unknown annotation @{name}{hint}")
        if place not in _SCHEMAS[name].places.split():
            raise annotation.error(f"@{name} cannot go on {_PLACE_NAMES[place]}")
        if name in seen and name != "JavaPassthrough":
            raise annotation.error(f"@{name} is repeated")
        seen.add(name)
        _read_parameters(annotation, _SCHEMAS[name])
    if len(seen.intersection(PERMISSION)) > 1:
        raise node.error(f"'{node.name}' has more than one permission annotation")


def _read_parameters(annotation: Annotation, schema: _Schema) -> None:
    values: dict[str, Any] = {}
    for key, expression in annotation.arguments:
        if key not in schema.parameters:
            known = ", ".join(schema.parameters) or "none"
            raise expression.error(f"@{annotation.name} has no parameter '{key}'; it has {known}")
        if key in values:
            raise expression.error(f"the parameter '{key}' is repeated")
        if reference := next(references(expression), None):
            raise reference.error("an annotation's parameter cannot refer to a constant")
        values[key] = _value(expression, schema.parameters[key])
    if schema.required and not values:
        raise annotation.error(f"@{annotation.name} needs '{next(iter(schema.parameters))}'")
    if annotation.name == "EnforcePermission" and not (len(values) == 1 and all(values.values())):
        raise annotation.error("@EnforcePermission needs one of a permission, allOf and anyOf")
    annotation.values = values


def _value(expression: Expression, type_name: str) -> Any:
    if not type_name.endswith("[]"):
        return convert(Evaluator().evaluate(expression), type_name, expression)
    if not isinstance(expression, Braces):
        raise expression.error('expected strings in braces, such as {"a", "b"}')
    return [_value(item, type_name[:-2]) for item in expression.items]
