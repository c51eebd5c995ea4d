"""The command: gathers the files, and writes them only when all is well."""

import os
import re
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from binderpy.aidl.errors import AidlError
from binderpy.amctl.commands.new import project, skeleton, starter
from binderpy.amctl.usage import Parser
from binderpy.base.errors import DeviceError


def new(argv: list[str]) -> int:
    parser = Parser(
        "new",
        "Write a small app with a service, an interface and a passing test.",
        """
        amctl new greeter
        amctl new sync --manifest app/src/main/AndroidManifest.xml --aidl app/src/main/aidl
        """,
    )
    add = parser.add_argument
    add("folder", metavar="FOLDER", type=Path, help="a new or empty folder")
    add("--package", metavar="NAME", help="default: the manifest's, else com.example.FOLDER")
    add("--manifest", metavar="FILE", type=Path, help="copy it, and write a class per component")
    add(
        "--aidl",
        action="extend",
        nargs="+",
        default=[],
        metavar="PATH",
        help="copy these files or folders with their imports, and write stubs",
    )
    add("-I", "--include", action="append", default=[], metavar="ROOT", help="has AIDL imports")
    options = parser.parse_args(argv)
    folder: Path = options.folder
    if os.path.lexists(folder) and not (folder.is_dir() and not any(folder.iterdir())):
        raise DeviceError(f"{folder} exists and is not an empty folder; nothing was written")
    if options.package is not None and not re.fullmatch(
        r"[A-Za-z]\w*(\.[A-Za-z]\w*)+", options.package, re.ASCII
    ):
        parser.error(f"--package takes a name such as com.example.app, not {options.package!r}")

    word = _word(folder)
    package, test = options.package or f"com.example.{word}", f"test_{word}.py"
    given: str | None = None  # The package, where the manifest does not have it.
    stand_ins = False
    try:
        if options.manifest or options.aidl:
            files, interfaces = project.read_aidl(options.aidl, options.include, _warn)
            if options.manifest:
                app = project.read_manifest(options.manifest, options.package, package)
            else:
                app = project.app_for(interfaces, package)
            files |= app.files | skeleton.write(app, interfaces, test, _warn)
            given = app.package if app.needs_package else None
            stand_ins = skeleton.needs_stand_ins(app, test)
        else:
            files = starter.write(package, test)
    except AidlError as error:
        print(error, file=sys.stderr)  # With no prefix, so that editors can follow it.
        return 1
    if given and not options.package:
        _warn(f"the manifest names no package, so it is {given}; --package gives Gradle's")

    _write_all(folder, files)
    place = shlex.quote(f"./{folder}" if str(folder).startswith("-") else str(folder))
    print(f"Wrote {len(files)} files in {folder}. Next:\n  pytest {place}")
    flags = ["--package", given] if given else []
    if stand_ins:
        flags.append("--stand-ins")
    print("  amctl install", place, *flags)
    return 0


def _write_all(folder: Path, files: dict[str, bytes]) -> None:
    """Or none: half an app would make the next try refuse the folder."""
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        for ours in {folder / Path(name).parts[0] for name in files}:
            shutil.rmtree(ours, ignore_errors=True)
            with suppress(OSError):
                ours.unlink()
        raise DeviceError(f"cannot write {folder}: {error.strerror}; nothing was written") from None


def _word(folder: Path) -> str:
    """The folder's name as one part of a Java package."""
    word = re.sub(r"[^a-z0-9]+", "_", os.path.basename(os.path.abspath(folder)).lower())
    word = word.strip("_")[:50].rstrip("_")
    return word if word[:1].isalpha() and starter.is_name(word) else f"app_{word}".rstrip("_")


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)
