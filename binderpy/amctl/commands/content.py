"""amctl content: call a content provider, as `adb shell content` does."""

import argparse
import re
import shutil
import sys
from collections.abc import Callable
from typing import Any

from binderpy.amctl.usage import Parser
from binderpy.app.runtime.activity_thread import ActivityThread
from binderpy.base.errors import DeviceError
from binderpy.base.safe_text import one_line
from binderpy.content.content_provider_client import ContentProviderClient
from binderpy.content.uri import Uri
from binderpy.os.bundle import Bundle
from binderpy.wire.parcel.value_types import Float, Long

_TYPES: dict[str, Callable[[str], Any]] = {
    "s": str,
    "b": lambda text: text.lower() == "true",
    "i": int,
    "l": Long,
    "f": Float,
    "d": float,
    "n": lambda _: None,
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "--projection": {"metavar": "COLUMN[:COLUMN...]"},
    "--where": {},
    "--sort": {"metavar": "ORDER"},
    "--method": {"required": True},
    "--arg": {},
}


def content(argv: list[str]) -> None:
    parser = Parser(
        "content",
        "Call a content provider, and start its process if it is not running. A BINDING is\n"
        "NAME:TYPE:VALUE, with the type s (string), b, i, l, f, d or n (null). `\\:` is a colon.",
        examples="""amctl content insert --uri content://com.example.notes/notes --bind text:s:Milk
        amctl content query --uri content://com.example.notes/notes --projection _id:text
        amctl content delete --uri content://com.example.notes/notes --where "text='Milk'"
        """,
    )
    actions = parser.add_actions()
    for name, (summary, options, _) in _ACTIONS.items():
        action = actions.add_parser(name, help=summary)
        add = action.add_argument
        add("--uri", required=True, type=_content_uri)
        action.add_user_option(choices=("0",))  # Android's `content` takes only a number.
        for option in options.split():
            binding = {"action": "append", "type": _binding, "metavar": "BINDING", "default": []}
            add(option, **_OPTIONS.get(option, binding))
    given = parser.parse_args(argv)
    if given.action in ("insert", "update") and not given.bind:
        parser.error("Bindings not specified. Did you specify --bind argument(s)?")

    resolver = ActivityThread.current().system_context.get_content_resolver()
    client = resolver.acquire_unstable_content_provider_client(given.uri)
    if client is None:
        raise DeviceError(
            f"Could not find provider: {given.uri.get_authority()}. If it is installed,"
            " `amctl logcat -d` says why it did not start."
        )
    with client:
        _ACTIONS[given.action][2](client, given)


def _query(client: ContentProviderClient, given: argparse.Namespace) -> None:
    columns = given.projection and re.split(r"\s*:\s*", given.projection)
    cursor = client.query(given.uri, columns, given.where, None, given.sort)
    if cursor is None or not cursor.get_count():
        return print("No result found.")
    with cursor:
        names = cursor.get_column_names()
        for number, row in enumerate(cursor):
            values = (f"{name}={_text_of(value)}" for name, value in zip(names, row, strict=False))
            print(one_line(f"Row: {number} {', '.join(values)}"))
    return None


def _text_of(value: object) -> str:
    return "NULL" if value is None else "BLOB" if isinstance(value, bytes) else str(value)


def _call(client: ContentProviderClient, given: argparse.Namespace) -> None:
    extras = Bundle(dict(given.extra)) if given.extra else None
    result = client.call(given.method, given.arg, extras)
    if result is not None:
        result = Bundle(dict(result.items()))  # A Bundle shows no values while it is parcelled.
    print(one_line(f"Result: {'null' if result is None else result}"))


def _get_type(client: ContentProviderClient, given: argparse.Namespace) -> None:
    print(one_line(f"Result: {client.get_type(given.uri) or 'null'}"))


def _read(client: ContentProviderClient, given: argparse.Namespace) -> None:
    if (descriptor := client.open_file(given.uri, "r")) is None:
        raise DeviceError(f"The provider returned no file for {given.uri}")
    with open(descriptor.detach_fd(), "rb") as file:
        if (output := getattr(sys.stdout, "buffer", None)) is None:  # The output is being captured.
            sys.stdout.write(file.read().decode(errors="replace"))
        else:
            shutil.copyfileobj(file, output)
            output.flush()


def _content_uri(text: str) -> Uri:
    uri = Uri.parse(text)
    if uri.get_scheme() != "content" or not uri.get_authority():
        raise argparse.ArgumentTypeError(f"{text!r} is not content://AUTHORITY/PATH")
    return uri


def _binding(text: str) -> tuple[str, Any]:
    parts = [re.sub(r"\\([:\\])", r"\1", part) for part in re.split(r"(?<!\\):", text, maxsplit=2)]
    if len(parts) != 3 or not parts[0]:
        raise argparse.ArgumentTypeError(
            f"Binding not well formed: {text!r} is not NAME:TYPE:VALUE"
        )
    name, kind, value = parts
    if kind.lower() not in _TYPES:
        raise argparse.ArgumentTypeError(
            f"Unsupported type: {kind!r} is none of {' '.join(_TYPES)}"
        )
    try:
        converted = _TYPES[kind.lower()](value)
        if isinstance(converted, int) and not -(2**63) <= converted < 2**63:
            raise ValueError
    except (ValueError, OverflowError):
        raise argparse.ArgumentTypeError(f"{value!r} is no value of the type {kind}") from None
    return name, converted


_ACTIONS: dict[str, tuple[str, str, Callable[[ContentProviderClient, Any], object]]] = {
    "query": ("print rows", "--projection --where --sort", _query),
    "insert": ("add a row", "--bind", lambda c, o: c.insert(o.uri, dict(o.bind))),
    "update": (
        "change rows",
        "--bind --where",
        lambda c, o: c.update(o.uri, dict(o.bind), o.where),
    ),
    "delete": ("remove rows", "--where", lambda c, o: c.delete(o.uri, o.where)),
    "call": ("call a method of the provider's own", "--method --arg --extra", _call),
    "read": ("copy a file to the output", "", _read),
    "gettype": ("print a URI's MIME type", "", _get_type),
}
