"""`python -m binderpy.aidl.framework`: regenerates the code for the system's interfaces."""

import re
import sys
from pathlib import Path

from binderpy.aidl import system
from binderpy.aidl.backend.emit import GENERATED, emit_all
from binderpy.aidl.backend.layout import Layout, Options
from binderpy.aidl.errors import AidlError
from binderpy.aidl.frontend.program import Program
from binderpy.base.files import replace_file

_PACKAGE = Path(system.PACKAGE_FOLDER)


def generate() -> dict[Path, str]:
    """What every generated file should hold."""
    roots = [root for root in system.roots() if any(Path(root).rglob("*.aidl"))]
    layout = Layout(Program.of_files(roots, roots), Options(), _hand_written_modules())
    opening = f'{GENERATED}\n"""This layer\'s AIDL, and the code made from it."""\n'
    files = {Path(root, "__init__.py"): opening for root in roots}
    for module, source in emit_all(layout, system_files=True).items():
        files[_PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")] = source
    return files


def committed() -> dict[Path, str]:
    """What the generated files hold now."""
    paths = [path for root in system.roots() for path in Path(root).glob("*.py")]
    return {path: path.read_text("utf-8") for path in paths}


def _hand_written_modules() -> dict[str, str]:
    """The module of each parcelable that is written by hand."""
    return {
        name: ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts)
        for path in sorted(_PACKAGE.rglob("*.py"))
        for name in re.findall(r'^@parcelable\(\s*"([\w.]+)"', path.read_text("utf-8"), re.M)
    }


def main() -> None:
    try:
        wanted, present = generate(), committed()
    except AidlError as error:
        sys.exit(str(error))
    for path in present.keys() - wanted.keys():
        path.unlink()
    for path, source in wanted.items():
        if present.get(path) != source:
            replace_file(path, source.encode())
            print("wrote", path.relative_to(_PACKAGE.parent))


if __name__ == "__main__":
    main()
