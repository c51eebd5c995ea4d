"""The whole pipeline (parse, check, emit), for one type or for files."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from pathlib import Path

from binderpy.aidl import system
from binderpy.aidl.backend.emit import GENERATED, emit, emit_all
from binderpy.aidl.backend.layout import Layout, Options
from binderpy.aidl.errors import AidlError
from binderpy.aidl.frontend.parser import parse
from binderpy.aidl.frontend.program import Program
from binderpy.base.code_cache import Inputs, is_current
from binderpy.base.files import replace_file
from binderpy.base.suggestions import nearest


def compile_type(
    name: str, roots: Sequence[str], strict: bool, version: int | None, hash_: str | None
) -> tuple[Inputs, str, str, dict[str, str]]:
    """Compile a type. Returns the files read, its module, its path there, and all the sources."""
    key = tuple(roots), Options(strict, version, hash_)
    if earlier := _latest.get(key):
        with suppress(AidlError):  # A file may have been mended since it was read.
            result = earlier.compile(name)
            if is_current(result[0]):
                return result
    _latest.clear()
    compilation = _Compilation(*key)
    result = compilation.compile(name)
    _latest[key] = compilation
    return result


def warm_up() -> None:
    """Build the parser, which takes far longer than compiling a file does."""
    parse("", b"interface I {}")


class _Compilation:
    """What has been compiled from one set of roots. The next type mostly needs the same files."""

    def __init__(self, roots: Sequence[str], options: Options) -> None:
        self.program = Program(roots)
        self._layout = Layout(self.program, options)
        self._source_of = cache(partial(emit, self._layout))

    def compile(self, name: str) -> tuple[Inputs, str, str, dict[str, str]]:
        program, layout = self.program, self._layout
        declaration = program.find(name)
        if declaration is None or declaration.assumed:
            advice = _advice(name, program.roots)
            raise AidlError(f"cannot find {name}: {program.searched()}{advice}")
        program.check()
        needed, inputs = program.needs_of(name)
        if not declaration.has_body:
            return inputs, "", "", {}
        layout.add(needed)
        sources = {
            layout.module(document.main): self._source_of(document.main)
            for document in needed
            if document.main and not system.module_of(document.source.path)
        }
        inputs |= layout.hash_files
        return inputs, layout.module(declaration), layout.path(declaration), sources


_latest: dict[object, _Compilation] = {}
_FOLDERS_SEARCHED = 2000  # For advice only, and a root may be a whole source tree.


def _advice(name: str, roots: Sequence[str]) -> str:
    if not roots:
        return " (outside an app, pass include=[folder])"
    if missing := [root for root in roots if not os.path.isdir(root)]:
        return f" ({missing[0]} is not a folder)"
    if misplaced := _misplaced(name, roots):
        return misplaced
    folder = os.path.join(*name.split(".")[:-1], "")
    known = [
        ".".join(path.relative_to(root).with_suffix("").parts)
        for root in roots
        for path in Path(root, folder).glob("*.aidl")
    ]
    near = nearest(name, known)
    return f"; did you mean {near}?" if near else f" for {name.replace('.', os.sep)}.aidl"


def _misplaced(name: str, roots: Sequence[str]) -> str:
    """Advice from a file of that name elsewhere under a root: the root or the package is wrong."""
    wanted = os.sep + name.replace(".", os.sep) + ".aidl"
    file = os.path.basename(wanted)
    for root in roots:
        for folder, _, files in islice(os.walk(root), _FOLDERS_SEARCHED):
            if file in files:
                path = os.path.join(folder, file)
                if "." in name and path.endswith(wanted):
                    return f"; the root to include is {path.removesuffix(wanted)}"
                meant = os.path.relpath(path, root).removesuffix(".aidl").replace(os.sep, ".")
                return f"; did you mean {meant}?" if meant != name else ""
    return ""


def write_files(
    paths: Iterable[str], roots: Iterable[str], output: Path, options: Options
) -> list[Path]:
    """Write the modules for these files and all that they import. Returns their paths."""
    sources = emit_all(Layout(Program.of_files(paths, roots), options))
    files = {
        output.joinpath(*module.split(".")).with_suffix(".py"): source
        for module, source in sources.items()
    }
    for path in files:
        if path.exists() and not path.read_bytes().startswith(GENERATED.encode()):
            raise AidlError(f"{path} exists and was not generated: move it, or choose another -o")
    output.mkdir(parents=True, exist_ok=True)
    for path, source in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        replace_file(path, source.encode())
        for package in path.relative_to(output).parents:
            if not (marker := output / package / "__init__.py").exists():
                replace_file(marker, f"{GENERATED}\n".encode())
    return list(files)
