"""`amctl aidl`: check AIDL files, write their Python, or compare two versions. Needs no device."""

import sys
from pathlib import Path

from binderpy.aidl.backend.layout import Options
from binderpy.aidl.compiler import write_files
from binderpy.aidl.errors import AidlError
from binderpy.aidl.frontend import compat, sdk
from binderpy.aidl.frontend.program import Program
from binderpy.amctl.usage import Parser


def aidl(argv: list[str]) -> int:
    parser = Parser(
        "aidl",
        "Compile AIDL. A folder stands for every .aidl file under it.",
        examples="""
            amctl aidl --check aidl/com/example/IFoo.aidl
            amctl aidl -I hal/common -o generated hal/light
            amctl aidl --compat aidl_api/1 aidl_api/current
        """,
    )
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE")
    add(
        "-I", "--include", action="append", default=[], metavar="ROOT", help="look for imports here"
    )
    add("-o", "--out", type=Path, metavar="DIR", help="write a Python package, imports included")
    add("--check", action="store_true", help="only report errors")
    add("--compat", action="store_true", help="given OLD and NEW: can NEW replace OLD?")
    add("--strict", action="store_true", help="refuse null without @nullable, as C++ does")
    add("--version", type=int, metavar="N", help="what getInterfaceVersion answers")
    add("--hash", help="what getInterfaceHash answers")
    options = parser.parse_intermixed_args(argv)
    if [options.out is not None, options.check, options.compat].count(True) != 1:
        parser.error("give one of -o DIR, --check and --compat")
    if not options.files or (options.compat and len(options.files) != 2):
        parser.error("--compat takes OLD and NEW" if options.compat else "name a file or a folder")
    if not (options.version is None or 0 < options.version < 2**31) or options.hash == "":
        parser.error("--version takes a positive number, and --hash some text")
    try:
        if options.compat:
            old, new = (Program.of_files([each], options.include) for each in options.files)
            return _compare(old, new, options.strict)
        if options.check:
            _warn_of_guesses(Program.of_files(options.files, options.include))
        else:
            chosen = Options(options.strict, options.version, options.hash)
            written = write_files(options.files, options.include, options.out, chosen)
            print(f"Wrote {len(written)} module{_plural(len(written))} under {options.out}")
    except AidlError as error:
        print(error, file=sys.stderr)  # With no prefix, so that editors can follow it.
        return 1
    return 0


def _plural(count: int) -> str:
    return "" if count == 1 else "s"


def _warn_of_guesses(program: Program) -> None:
    for name, declaration in program.types.items():
        if sdk.is_guess(declaration):
            print(f"warning: no root has {name}; it is taken for Android's", file=sys.stderr)


def _compare(old: Program, new: Program, strict: bool) -> int:
    breaks = 0
    for place, message, only_strict in compat.changes(old, new):
        tolerated = only_strict and not strict
        if not tolerated:
            breaks += 1
        note = "warning: " if tolerated else ""
        print(f"{place.source.place(place.offset)}: {note}{message}", file=sys.stderr)
    if breaks:
        print(f"Not compatible: {breaks} breaking change{_plural(breaks)}", file=sys.stderr)
    else:
        print("Compatible")
    return 1 if breaks else 0
