"""Tokens to a syntax tree, by the LALR grammar in `grammar.lark`."""

from __future__ import annotations

import threading
from functools import cache
from io import BytesIO
from typing import Any, cast

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args
from lark import __version__ as LARK_VERSION
from lark.lexer import PatternStr

from binderpy.aidl import limits
from binderpy.aidl.cache import CACHE
from binderpy.aidl.errors import AidlError, Source
from binderpy.aidl.frontend import lexer
from binderpy.aidl.frontend.syntax import (
    Annotation,
    Argument,
    Braces,
    Chain,
    Constant,
    Declaration,
    Document,
    Expression,
    Kind,
    Method,
    Reference,
    Type,
    Unary,
    Variable,
)
from binderpy.base.code_cache import CodeCache

Member = Declaration | Method | Variable

_PARSERS = CodeCache("aidl-parser", CACHE.compiler)
_lock = threading.Lock()  # There is one builder, and it holds the current file's state.


def parse(path: str, content: bytes) -> Document:
    """The tree of one file. Raises AidlError for bad syntax."""
    source = lexer.decode(path, content)
    with _lock:
        lark = _lark()
        builder = cast("_Builder", lark.options.transformer)
        builder.source, builder.docs, builder.consts = source, {}, set()
        parser = lark.parse_interactive(source.text)
        try:
            for token in lexer.sift(source, lark.lex(source.text), builder.docs):
                parser.feed_token(token)
            return cast("Document", parser.feed_token(Token("$END", "")))
        except UnexpectedCharacters as error:
            raise _stray_character(source, error.pos_in_stream or 0) from None
        except UnexpectedToken as error:
            raise _stray_token(source, lark, error) from None


@cache
def _lark() -> Lark:
    """The parser. Its tables take longer to build than the whole compiler takes to import."""
    if entry := _PARSERS.get(LARK_VERSION):
        return Lark.load(BytesIO(entry[1]))
    lark = Lark.open_from_package(
        "binderpy.aidl.frontend",
        "grammar.lark",
        parser="lalr",
        lexer="basic",
        transformer=_Builder(),
        postlex=_KeepComments(),
    )
    lark.save(saved := BytesIO())
    _PARSERS.put(LARK_VERSION, {}, saved.getvalue())
    return lark


class _KeepComments:
    """Stops lark from dropping a terminal that no rule uses."""

    always_accept = ("COMMENT",)

    def process(self, stream: Any) -> Any:
        return stream


def _stray_character(source: Source, offset: int) -> AidlError:
    character = source.text[offset]
    if character in "\"'":
        return source.error(offset, "this literal is not closed on its line")
    return source.error(offset, f"unexpected character {character!a}")


def _stray_token(source: Source, lark: Lark, error: UnexpectedToken) -> AidlError:
    def spell(terminal: str) -> str:
        if terminal == "$END":
            return "the end of the file"
        pattern = lark.get_terminal(terminal).pattern
        if isinstance(pattern, PatternStr):
            return f"'{pattern.value}'"
        return "a name" if terminal == "NAME" else f"<{terminal.lower()}>"

    token = error.token
    at_end = token.type == "$END"
    found = spell("$END") if at_end else f"'{token[:40]}'"
    accepted = error.expected
    if len(accepted) > 6:  # A long list helps nobody: keep the likely ones.
        accepted = accepted & {"SEMICOLON", "COMMA", "RBRACE", "RPAR", "NAME", "INTERFACE"}
    wanted = " or ".join(sorted(map(spell, accepted))) or "something else"
    offset = len(source.text.rstrip()) if at_end else token.start_pos
    return source.error(offset, f"expected {wanted}, but found {found}")


@v_args(inline=True)
class _Builder(Transformer[Token, Document]):
    """One method for each rule of the grammar."""

    source: Source
    docs: dict[int, str]
    consts: set[Variable]

    def _at(self, token: Token) -> tuple[Source, int]:
        return self.source, token.start_pos or 0

    def _doc(self, offset: int | None) -> str:
        return self.docs.get(offset or 0, "")

    def _many(self, *items: Any) -> list[Any]:
        return list(items)

    def _one(self, item: Any) -> Any:
        return item

    imports = body = arguments = type_arguments = annotations = _many
    package = dimension = sign = _one

    def start(
        self, package: Reference | None, imports: list[Reference], *members: Member
    ) -> Document:
        declarations = []
        for member in members:
            if not isinstance(member, Declaration):
                raise member.error("expected an interface, a parcelable, a union or an enum")
            declarations.append(member)
        return Document(self.source, package.name if package else "", imports, declarations)

    def member(self, annotations: list[Annotation], member: Member) -> Member:
        member.annotations[:0] = annotations
        if annotations:
            member.doc = self._doc(annotations[0].offset) or member.doc
        return member

    def interface(
        self, oneway: Token | None, word: Token, name: Reference, body: list[Member] | None = None
    ) -> Declaration:
        declaration = self.structure(word, name, None, body)
        if oneway:
            declaration.oneway, declaration.doc = True, self._doc(oneway.start_pos)
        return declaration

    def structure(
        self, word: Token, name: Reference, parameters: list[str] | None, body: list[Member] | None
    ) -> Declaration:
        kind = cast("Kind", str(word))
        declaration = Declaration(self.source, name.offset, name.name, [], kind, body is not None)
        declaration.parameters = parameters or []
        declaration.doc = self._doc(word.start_pos)
        for member in body or ():
            self._add(declaration, member)
        return declaration

    def _add(self, declaration: Declaration, member: Member) -> None:
        if isinstance(member, Method):
            declaration.methods.append(member)
        elif isinstance(member, Declaration):
            if declaration.nested.setdefault(member.name, member) is not member:
                raise member.error(f"the nested type '{member.name}' is declared twice")
            member.parent = declaration
        else:
            member.owner = declaration
            if member not in self.consts:
                declaration.fields.append(member)
            elif declaration.constants.setdefault(member.name, member) is not member:
                raise member.error(f"the constant '{member.name}' is declared twice")

    def declared(
        self, word: Token, name: Reference, parameters: list[str] | None, *headers: Token
    ) -> Declaration:
        for header in headers[::2]:
            if header not in ("cpp_header", "ndk_header", "rust_type"):
                raise self.source.error(self._at(header)[1], f"expected ';', but found '{header}'")
        return self.structure(word, name, parameters, None)

    def enum(self, word: Token, name: Reference, *enumerators: Variable) -> Declaration:
        declaration = self.structure(word, name, None, [])
        for index, enumerator in enumerate(enumerators):
            enumerator.owner = declaration
            # Android's compiler lets a name repeat; a reference then means the first.
            repeated = enumerator.name in declaration.constants
            declaration.constants[str(index) if repeated else enumerator.name] = enumerator
        return declaration

    def parameters(self, *names: Token) -> list[str]:
        return [str(name) for name in names]

    def enumerator(self, name: Token, value: Expression | None) -> Variable:
        backing = Type(*self._at(name), "byte", [], [], [])
        return Variable(*self._at(name), str(name), [], backing, value, self._doc(name.start_pos))

    def constant(self, word: Token, type_: Type, name: Token, value: Expression) -> Variable:
        constant = self.field(type_, name, value)
        constant.doc = self._doc(word.start_pos)
        self.consts.add(constant)
        return constant

    def field(self, type_: Type, name: Token, value: Expression | None) -> Variable:
        doc = self._doc(type_.offset)
        return Variable(*self._at(name), str(name), type_.annotations, type_, value, doc)

    def method(
        self, returns: Type, name: Token, arguments: list[Argument], id_: Token | None
    ) -> Method:
        if id_ and not id_.replace("_", "").isdigit():
            raise self.source.error(self._at(id_)[1], "a method's id is a plain decimal number")
        number = int(id_) if id_ else None
        at, doc = self._at(name), self._doc(returns.offset)
        return Method(*at, str(name), returns.annotations, returns, arguments, False, number, doc)

    def oneway_method(self, word: Token, *parts: Any) -> Method:
        method = self.method(*parts)
        method.oneway, method.doc = True, self._doc(word.start_pos)
        return method

    def argument(self, direction: Token | None, type_: Type, name: Token) -> Argument:
        return Argument(*self._at(name), str(name), str(direction or ""), type_)

    def type(self, annotations: list[Annotation], type_: Type) -> Type:
        type_.annotations += annotations
        return type_

    def bare_type(
        self, name: Reference, arguments: list[Type] | None, *dimensions: Expression | None
    ) -> Type:
        arguments = arguments or []
        depth = 1 + len(dimensions) + max((each.depth for each in arguments), default=0)
        if depth > limits.MAX_NESTING:
            raise name.error(f"this type is nested more than {limits.MAX_NESTING} deep")
        return Type(self.source, name.offset, name.name, [], arguments, list(dimensions), depth)

    def qname(self, *parts: Token) -> Reference:
        if len(parts) > limits.MAX_NESTING * 2:
            raise self.source.error(self._at(parts[0])[1], "this name has too many parts")
        return Reference(*self._at(parts[0]), ".".join(parts))

    def annotation(self, name: Token, *settings: Any) -> Annotation:
        named = [each if isinstance(each, tuple) else ("value", each) for each in settings]
        return Annotation(*self._at(name), name[1:], named)

    def setting(self, name: Token, value: Expression) -> tuple[str, Expression]:
        return str(name), value

    def expression(self, first: Expression, *rest: Any) -> Expression:
        if not rest:
            return first
        return Chain(self.source, first.offset, [first, *rest[1::2]], list(rest[::2]))

    def unary(self, *parts: Any) -> Any:
        *signs, operand = parts
        return Unary(*self._at(signs[0]), list(map(str, signs)), operand) if signs else operand

    def braces(self, opening: Token, *items: Expression) -> Braces:
        return Braces(*self._at(opening), list(items))

    def literal(self, token: Token) -> Constant:
        return Constant(*self._at(token), token.type, str(token))

    def operator(self, first: Token, second: Token | None = None) -> str:
        if second and second.start_pos != first.end_pos:
            raise self.source.error(self._at(second)[1], "expected a value, but found '>'")
        return first + (second or "")
