"""While coverage.py measures this process, it also gets the lines that apps and daemons ran."""

import os
import sys
import warnings
from contextlib import closing
from typing import Any

from binderpy.base.directory import DeviceDirectory
from binderpy.base.records.journal import JournalReader
from binderpy.supervise.line_coverage import JOURNAL


def _running() -> Any:
    coverage = getattr(sys.modules.get("coverage"), "Coverage", None)
    return coverage and coverage.current()


def boot_options() -> list[str]:
    """Have init begin the measurement, since a vendor folder's HALs start during the boot."""
    return ["coverage=on"] if _running() else []


def collect(directory: DeviceDirectory) -> None:
    if not (coverage := _running()):
        return
    arcs: dict[str, set[tuple[int, int]]] = {}
    with closing(JournalReader(directory.run_path(JOURNAL))) as reader:
        for file, start, end in reader.read():
            arcs.setdefault(file, set()).add((start, end))
    arcs = {_name(coverage, file): arcs[file] for file in arcs if _is_measured(coverage, file)}
    if not arcs:
        return
    with warnings.catch_warnings(action="ignore"):  # That there is no data yet.
        data = coverage.get_data()
    if coverage.get_option("run:branch"):
        data.add_arcs(arcs)
    else:
        data.add_lines({file: {end for _, end in arcs[file] if end > 0} for file in arcs})


def _name(coverage: Any, file: str) -> str:
    if coverage.get_option("run:relative_files"):
        return str(sys.modules["coverage.files"].relative_filename(file))
    return file


def _is_measured(coverage: Any, file: str) -> bool:
    """Ask coverage.py whether its settings include this file. It has no public call for that."""
    return os.path.isfile(file) and bool(coverage._should_trace(file, None).trace)
