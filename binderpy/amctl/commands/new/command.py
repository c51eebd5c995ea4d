"""`amctl new` gathers all the files first, and writes them only if nothing was wrong."""

import os
import re
import shlex
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from binderpy.aidl.errors import AidlError
from binderpy.amctl.commands.new import hal, project, skeleton, starter
from binderpy.amctl.usage import Parser
from binderpy.base.errors import DeviceError


def new(argv: list[str]) -> int:
    parser = Parser(
        "new",
        "Write a small app with a service, an interface and a passing test.\n"
        "For AIDL with @VintfStability, write a vendor folder with a HAL instead.",
        """
        amctl new greeter
        amctl new sync --manifest app/src/main/AndroidManifest.xml --aidl app/src/main/aidl
        """,
    )
    add = parser.add_argument
    add("folder", metavar="FOLDER", type=Path, help="a new or empty folder")
    add("--package", metavar="NAME", help="default: the manifest's, else com.example.FOLDER")
    add("--manifest", metavar="FILE", type=Path, help="copy it, and write a class per component")
    add("--target-sdk", type=int, metavar="N", help="with --manifest: the target that Gradle has")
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

    if options.target_sdk is not None and not options.manifest:
        parser.error("--target-sdk goes with --manifest")

    word = _word(folder)
    package, test = options.package or f"com.example.{word}", f"test_{word}.py"
    flags: list[str] = []
    try:
        if options.manifest or options.aidl:
            for_app = bool(options.manifest or options.package)
            files, interfaces = project.read_aidl(options.aidl, options.include, _warn, for_app)
            if not for_app and (served := hal.served(interfaces)):
                files |= hal.write(served, project.roots_of(files), test)
                return _finish(folder, files, "amctl boot --vendor", [])
            if options.manifest:
                app = project.read_manifest(
                    options.manifest, options.package, package, options.target_sdk
                )
            else:
                app = project.app_for(interfaces, package)
            files |= app.files | skeleton.write(app, interfaces, test, _warn)
            _say_what_is_assumed(app, package_given=bool(options.package))
            flags = _install_flags(app, test)
        else:
            files = starter.write(package, test)
    except AidlError as error:
        print(error, file=sys.stderr)  # With no prefix, so that editors can follow it.
        return 1

    return _finish(folder, files, "amctl install", flags)


def _finish(folder: Path, files: dict[str, bytes], next_command: str, flags: list[str]) -> int:
    _write_all(folder, files)
    place = shlex.quote(f"./{folder}" if str(folder).startswith("-") else str(folder))
    print(f"Wrote {len(files)} files in {folder}. Next:\n  pytest {place}")
    print(f"  {next_command}", place, *flags)
    return 0


def _say_what_is_assumed(app: project.App, package_given: bool) -> None:
    if app.needs_package and not package_given:
        _warn(f"the manifest names no package, so it is {app.package}; choose one with --package")
    if app.target_note:
        print(f"note: {app.target_note}; to choose another, use --target-sdk", file=sys.stderr)


def _install_flags(app: project.App, test: str) -> list[str]:
    flags = ["--package", app.package] if app.needs_package else []
    if app.target_sdk:
        flags += ["--target-sdk", str(app.target_sdk)]
    return [*flags, "--stand-ins"] if skeleton.needs_stand_ins(app, test) else flags


def _write_all(folder: Path, files: dict[str, bytes]) -> None:
    """Write all the files or none, since the next try would refuse a folder with half an app."""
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
