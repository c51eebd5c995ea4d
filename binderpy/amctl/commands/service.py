"""amctl service: list, check and call what servicemanager knows, as Android's `service` does."""

from __future__ import annotations

import os
import struct
from contextlib import suppress

from binderpy.amctl.commands.service_lookup import find_service
from binderpy.amctl.errors import UsageError
from binderpy.amctl.usage import Parser
from binderpy.base.errors import DeviceError
from binderpy.base.platform.memory import anonymous_file
from binderpy.base.safe_text import one_line
from binderpy.base.suggestions import did_you_mean
from binderpy.binder.call_limit import call_timeout
from binderpy.os.service_manager import ServiceManager
from binderpy.wire.exceptions import EXCEPTION_OF_CODE, JavaException
from binderpy.wire.parcel import exception_header
from binderpy.wire.parcel.parcel import Parcel

_LIST_SECONDS = 2.0  # For each service to name its interface: one that hangs must not stop a list.
_HELP = """\
List, check or call the services that servicemanager knows.

  list
  check NAME
  call NAME CODE [i32 N | i64 N | f N | d N | s16 TEXT | null | fd FILE | nfd N | afd FILE]...
  call NAME METHOD [JSON]...

With a METHOD, the reply is printed as JSON. Its AIDL is the system's, an installed app's, the
vendor folder's, or found through -I. A String needs no quotes, an enum is its name, a byte[] is
hex, a parcelable is {"field": ...}, a binder is a service's name, a descriptor is a file's path, an
Intent is am's arguments in one string, and an out array is its length."""


def _write_file(data: Parcel, path: str) -> None:
    with open(path, "rb") as file:
        data.write_file_descriptor(file)


def _write_copy(data: Parcel, path: str) -> None:
    with open(path, "rb") as file, os.fdopen(anonymous_file("service"), "r+b") as copy:
        copy.write(file.read())
        copy.seek(0)
        data.write_file_descriptor(copy)


def _integer(text: str, bits: int) -> int:
    """Read a decimal or 0x number. As in C, an unsigned number stands for its bits."""
    try:
        number = int(text, 16 if "x" in text.lower() else 10)
    except ValueError:
        raise ValueError("this is not an integer") from None
    return number - 2**bits if 2 ** (bits - 1) <= number < 2**bits else number


_WORDS = {
    "i32": lambda data, text: data.write_int(_integer(text, 32)),
    "i64": lambda data, text: data.write_long(_integer(text, 64)),
    "f": lambda data, text: data.write_float(float(text)),
    "d": lambda data, text: data.write_double(float(text)),
    "s16": Parcel.write_string,
    "fd": _write_file,
    "nfd": lambda data, text: data.write_file_descriptor(_integer(text, 32)),
    "afd": _write_copy,
}


def service(argv: list[str]) -> None:
    parser = Parser(
        "service",
        _HELP,
        examples="""amctl service list
        amctl service call hello 1
        amctl service call package getPackageUid com.example.android.apis
        amctl service call -I aidl lights setLightState 1 '{"color": 255}'""",
    )
    parser.usage = "amctl service [-I ROOT]... list | check NAME | call NAME CODE|METHOD [ARG]..."
    roots, words = _take_roots(argv)
    action, *rest = words or [""]
    if {"-h", "--help"} & set(words[:2]):
        parser.print_help()
    elif action == "list" and not rest:
        _list()
    elif action == "check" and len(rest) == 1:
        print(
            f"Service {rest[0]}: {'found' if ServiceManager.check_service(*rest) else 'not found'}"
        )
    elif action == "call" and len(rest) >= 2:
        _call(rest[0], rest[1], rest[2:], roots)
    elif action in ("", "list", "check", "call"):
        parser.error(f"wrong arguments for {action}" if action else "list, check or call?")
    else:
        parser.error(f"Unknown command {action}.{did_you_mean(action, ['list', 'check', 'call'])}")


def _take_roots(argv: list[str]) -> tuple[list[str], list[str]]:
    """Take out the -I options. argparse would mistake arguments such as `-1e3` for options."""
    roots: list[str] = []
    words: list[str] = []
    rest = iter(argv)
    for word in rest:
        if words[-1:] == ["s16"] or not word.startswith(("-I", "--include=")):
            words.append(word)
        else:
            roots.append(word.removeprefix("-I").removeprefix("--include=") or next(rest, ""))
            if not os.path.isdir(roots[-1]):
                raise UsageError(f"-I takes a folder, and {roots[-1]!r} is not one")
    return roots, words


def _list() -> None:
    names = ServiceManager.list_services()
    print(f"Found {len(names)} services:")
    for index, name in enumerate(names):
        descriptor = None
        with suppress(JavaException), call_timeout(_LIST_SECONDS):
            binder = ServiceManager.check_service(name)
            descriptor = binder and binder.get_interface_descriptor()
        print(f"{index}\t{name}: [{one_line(descriptor or '')}]")


def _call(name: str, method: str, arguments: list[str], roots: list[str]) -> None:
    if method.isidentifier():
        from binderpy.amctl.commands.service_json import call_by_name

        call_by_name(find_service(name), method, arguments, roots)
        return
    code = -1
    with suppress(ValueError):
        code = int(method, 16 if "x" in method else 10)
    if not 0 <= code < 2**32:
        raise UsageError(f"{method!r} is neither a transaction code nor a method's name")
    binder = find_service(name)
    with Parcel.obtain(binder) as data, Parcel.obtain(binder) as reply:
        if descriptor := binder.get_interface_descriptor():
            data.write_interface_token(descriptor)
        _write_words(data, arguments)
        if not binder.transact(code, data, reply):
            print('Result: Parcel(Error: 0xffffffffffffffb6 "Not a data message")')
            raise DeviceError(f"the call failed: {reply.failure or 'UNKNOWN_TRANSACTION'}")
        print(f"Result: Parcel({hex_dump(bytes(reply.data))})")
        if error := _exception_in(reply):
            raise error


def _write_words(data: Parcel, words: list[str]) -> None:
    rest = iter(words)
    for word in rest:
        if word == "null":
            data.write_strong_binder(None)
            continue
        if word not in _WORDS:
            raise UsageError(f"unknown option {word}: after a code come {', '.join(_WORDS)}, null")
        text = next(rest, None)
        if text is None:
            raise UsageError(f"no {'integer' if word[0] == 'i' else 'value'} supplied for '{word}'")
        try:
            _WORDS[word](data, text)
        except (TypeError, ValueError) as error:
            raise UsageError(f"{word} {text}: {error}") from None


def _exception_in(reply: Parcel) -> Exception | None:
    """The reply's exception, if that is all of it: a reply without AIDL may start with -1."""
    with suppress(JavaException):
        code = reply.read_int()
        error = exception_header.read(reply, code) if code in EXCEPTION_OF_CODE else None
        return None if reply.data_avail() else error
    return None


def hex_dump(data: bytes) -> str:
    """Show sixteen bytes a row, as words on the left and as characters on the right."""

    def row(chunk: bytes) -> tuple[str, str]:
        words = struct.iter_unpack("<I", chunk + bytes(-len(chunk) % 4))
        text = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in chunk)
        return " ".join(f"{word:08x}" for (word,) in words), text

    if not data:
        return "NULL"
    rows = [row(data[start : start + 16]) for start in range(0, len(data), 16)]
    if len(rows) == 1:
        words, text = rows[0]
        return f"{words}{' ' * (5 - len(words.split()))}'{text}'"
    return "".join(
        f"\n  {16 * index:#010x}: {words:35} '{text:16}'"
        for index, (words, text) in enumerate(rows)
    )
