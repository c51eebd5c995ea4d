"""The launcher as a process. `command.launcher_command` makes its arguments."""

import os
import sys

from binderpy.native import launcher


def main() -> None:
    arrangement, level, errors, *argv = sys.argv[1:]
    if errors:
        os.set_inheritable(int(errors), False)

    def complain(errno: int, text: str) -> None:
        line = f"{errno} {text}" if errors else f"binderpy: {text}\n"
        os.write(int(errors or 2), os.fsencode(line))

    run = launcher.run_in_place if arrangement == "in-place" else launcher.run_as_parent
    run(argv, int(level), complain)


main()
