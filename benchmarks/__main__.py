"""python -m benchmarks [--quick] [NAME...]"""

import argparse
import os
import platform
import sys

from benchmarks import calls, footprint, native, scale, startup
from benchmarks.measure import Report
from binderpy.base.platform.memory import warm_up_malloc

BENCHMARKS = {
    "echo": calls.echo,
    "bulk": calls.bulk,
    "oneway": calls.oneway,
    "native": native.native,
    "parcelables": calls.parcelables,
    "cold-start": startup.cold_start,
    "boot": startup.boot,
    "command": startup.command,
    "fixture": startup.fixture,
    "idle": footprint.idle,
    "crowd": scale.crowd,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--quick", action="store_true", help="only show that they work")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {min(unknown)}; choose from {', '.join(BENCHMARKS)}")
    warm_up_malloc()
    report = Report(options.quick)
    for name in options.names or BENCHMARKS:
        print(f"Measuring {name}", file=sys.stderr)
        BENCHMARKS[name](report)
    cores = len(os.sched_getaffinity(0))
    print(f"\nPython {platform.python_version()}, {platform.machine()}, {cores} cores\n")
    report.print()


if __name__ == "__main__":
    main()
