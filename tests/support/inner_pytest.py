"""Running pytest as a user of our plugin does, without the plugins that only slow its start."""

import subprocess
import sys

_OPTIONS = ["-m", "pytest", "-q", "-pno:cacheprovider", "-pno:hypothesispytest"]
PYTEST = [sys.executable, *_OPTIONS]


def run_pytest(folder, *options, runner=(sys.executable,)):
    command = [*runner, *_OPTIONS, *map(str, options)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=110)
