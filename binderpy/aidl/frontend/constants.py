"""Constant expressions, with AIDL's own integer widths and C's arithmetic."""

from __future__ import annotations

import math
import operator
import re
import struct
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from binderpy.aidl import limits
from binderpy.aidl.frontend.syntax import (
    Braces,
    Chain,
    Constant,
    Expression,
    Node,
    Reference,
    Type,
    Unary,
    Variable,
)

_BITS = {"boolean": 1, "byte": 8, "int": 32, "long": 64}
_LEVELS = ("||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}


def _quotient(a: int, b: int) -> int:
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _quotient,
    "%": lambda a, b: a - b * _quotient(a, b),
    "|": operator.or_,
    "^": operator.xor,
    "&": operator.and_,
}
_TESTS: dict[str, Callable[[int, int], object]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "&&": lambda a, b: a and b,
    "||": lambda a, b: a or b,
}


class Value(NamedTuple):
    type: str  # A primitive's name, or "String".
    value: Any


def references(expression: Expression | None) -> Iterator[Reference]:
    """The names that an expression uses."""
    match expression:
        case Reference():
            yield expression
        case Unary(operand=operand):
            yield from references(operand)
        case Chain(operands=parts) | Braces(items=parts):
            for part in parts:
                yield from references(part)


class Evaluator:
    """Works out expressions whose references are resolved, each constant once."""

    def __init__(self) -> None:
        self._known: dict[Variable, Value] = {}

    def assign(self, type_: Type, expression: Expression, dimension: int = 0) -> Any:
        """The Python value of `expression` as the initial value of a `type_`."""
        if dimension < len(type_.sizes):
            if not isinstance(expression, Braces):
                raise expression.error(f"a value of {type_} is written in braces")
            size = type_.sizes[dimension]
            if size not in (None, len(expression.items)):
                raise expression.error(f"expected {size} elements, found {len(expression.items)}")
            return [self.assign(type_, item, dimension + 1) for item in expression.items]
        if type_.kind == "enum":
            target = expression.target if isinstance(expression, Reference) else None
            if target is None or target.owner is not type_.target:
                raise expression.error(f"expected an enumerator of {type_.name}")
            return target
        return convert(self.evaluate(expression), type_.name, expression)

    def evaluate(self, expression: Expression) -> Value:
        match expression:
            case Constant():
                return _literal(expression)
            case Reference():
                value = self._constant(expression)
                if value.type in ("float", "double"):
                    raise expression.error("a floating-point constant cannot be referred to")
                return value
            case Unary():
                value = self.evaluate(expression.operand)
                for sign in reversed(expression.operators):
                    value = _unary(sign, value, expression)
                return value
            case Chain():
                return self._chain(expression)
        raise expression.error("values in braces can only be given to an array")

    def _chain(self, chain: Chain) -> Value:
        values = [self.evaluate(chain.operands[0])]
        waiting: list[str] = []

        def apply_down_to(level: int) -> None:
            while waiting and _PRECEDENCE[waiting[-1]] >= level:
                values[-2:] = [_binary(waiting.pop(), values[-2], values[-1], chain)]

        for sign, operand in zip(chain.operators, chain.operands[1:], strict=True):
            apply_down_to(_PRECEDENCE[sign])
            waiting.append(sign)
            values.append(self.evaluate(operand))
        apply_down_to(0)
        return values[0]

    def _constant(self, reference: Reference) -> Value:
        """Evaluate a named constant, without recursion: a long enum is a long chain of them."""
        assert reference.target
        pending = [reference.target]
        entered: set[Variable] = set()
        while pending:
            constant = pending[-1]
            assert constant.expression
            if constant in self._known:
                pending.pop()
            elif constant in entered:
                self._known[constant] = self.evaluate(constant.expression)
            else:
                entered.add(constant)
                for use in references(constant.expression):
                    assert use.target
                    if use.target in entered and use.target not in self._known:
                        raise use.error(f"the value of '{use.name}' depends on itself")
                    pending.append(use.target)
        return self._known[reference.target]


def convert(value: Value, type_name: str, node: Node) -> Any:
    """Apply the rules of assignment."""
    if value.type in _BITS and type_name == "boolean":
        return bool(value.value)
    if value.type in _BITS and type_name in _BITS:
        if not _fits(value.value, type_name):
            raise node.error(f"{value.value} is out of range for {type_name}")
        return int(value.value)
    if value.type == type_name == "float":
        try:
            return struct.unpack("<f", struct.pack("<f", value.value))[0]
        except OverflowError:
            raise node.error(f"{value.value} is out of range for float") from None
    if value.type == type_name or (value.type, type_name) == ("float", "double"):
        return value.value
    hint = {"float": " (write it as 1.0f)", "double": " (write it as 1.0)"}.get(type_name, "")
    found = "int" if value.type == "byte" else value.type
    raise node.error(f"expected a value of type {type_name}{hint}, found one of type {found}")


def _fits(number: int, type_name: str) -> bool:
    return -(1 << _BITS[type_name] - 1) <= number < 1 << _BITS[type_name] - 1


def _signed(number: int, type_name: str) -> Value:
    return Value(type_name, number if _fits(number, type_name) else number - 2 ** _BITS[type_name])


def _literal(node: Constant) -> Value:
    if node.token == "INTEGER":
        return _integer(node)
    if node.token == "FLOAT":
        number = float(node.text.removesuffix("f"))
        if math.isinf(number):
            raise node.error(f"{node.text} is out of range for double")
        return Value("float" if node.text.endswith("f") else "double", number)
    if node.token == "STRING":
        return _string(node.text[1:-1], node)
    if node.token == "CHAR":
        return Value("char", node.text[1])
    return Value("boolean", node.token == "TRUE")


def _string(text: str, node: Node) -> Value:
    if len(text) > limits.MAX_STRING_LENGTH:
        raise node.error(f"a string has at most {limits.MAX_STRING_LENGTH} characters")
    return Value("String", text)


def _integer(node: Constant) -> Value:
    digits, suffix, *_ = (*re.split(r"(l|u\d+)$", node.text.lower()), "")
    is_hex = digits.startswith("0x")
    number = int(digits, 16 if is_hex else 10)
    unsigned = {"u8": "byte", "u32": "int", "u64": "long"}.get(suffix)
    if unsigned:
        candidates = [unsigned]
    else:
        candidates = ["long"] if suffix else ["int", "long"] if is_hex else ["byte", "int", "long"]
    for type_name in candidates:
        if number < 2 ** _BITS[type_name] if unsigned or is_hex else _fits(number, type_name):
            return _signed(number, type_name)
    raise node.error(f"{node.text} is out of range for {candidates[-1]}")


def _unary(sign: str, operand: Value, node: Node) -> Value:
    type_name, number = operand
    if type_name in ("float", "double") and sign in "+-":
        return Value(type_name, -number if sign == "-" else number)
    if type_name not in _BITS or (type_name, sign) == ("boolean", "~"):
        raise node.error(f"'{sign}' cannot be applied to a {type_name}")
    number = int(number)
    result = {"+": number, "-": -number, "~": ~number, "!": int(not number)}[sign]
    if type_name == "boolean":
        return Value(type_name, bool(result))
    if not _fits(result, type_name):
        raise node.error(f"{sign}({number}) overflows {type_name}")
    return Value(type_name, result)


def _binary(sign: str, left: Value, right: Value, node: Node) -> Value:
    if sign == "+" and left.type == right.type == "String":
        return _string(left.value + right.value, node)
    if left.type not in _BITS or right.type not in _BITS:
        raise node.error(f"'{sign}' cannot be applied to {left.type} and {right.type}")
    a, b = int(left.value), int(right.value)
    type_name = "long" if "long" in (left.type, right.type) else "int"
    if sign in _TESTS:
        return Value("boolean", bool(_TESTS[sign](a, b)))
    if sign in ("<<", ">>"):
        return _shift(a, b if sign == "<<" else -b, type_name, node)
    if sign in "/%" and b == 0:
        raise node.error("division by zero")
    result = _ARITHMETIC[sign](a, b)
    if not _fits(_quotient(a, b) if sign == "%" else result, type_name):
        hint = " (an L after an operand makes it long)" if type_name == "int" else ""
        raise node.error(f"{a} {sign} {b} overflows {type_name}{hint}")
    return Value(type_name, result)


def _shift(number: int, leftwards: int, type_name: str, node: Node) -> Value:
    if number < 0:
        raise node.error(f"the negative number {number} cannot be shifted")
    if abs(leftwards) >= _BITS[type_name]:
        raise node.error(f"a shift by {abs(leftwards)} is too wide for {type_name}")
    result = number << leftwards if leftwards > 0 else number >> -leftwards
    if result >> _BITS[type_name]:
        raise node.error(f"{number} << {leftwards} overflows {type_name}")
    return _signed(result, type_name)
