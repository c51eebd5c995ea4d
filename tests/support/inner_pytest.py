"""Running pytest as a user of our plugin does, without what only slows its start."""

import subprocess
import sys

import pytest

from support.forks import SECONDS, run_in_fork

_OPTIONS = ["-q", "-pno:cacheprovider", "-pno:hypothesispytest"]
PYTEST = [sys.executable, "-m", "pytest", *_OPTIONS]
# Found by its entry point, binderpy would make pytest warn that it is imported already.
_PLUGINS = ["--disable-plugin-autoload", "-pbinderpy.testing.plugin", "-ptimeout"]


def run_pytest(folder, *options):
    xdist = ["-pxdist"] if "-n" in options else []
    return run_in_fork(_main, folder, "pytest", *_OPTIONS, *_PLUGINS, *xdist, *options)


def _main():
    return int(pytest.main())


def run_pytest_afresh(folder, *options, runner=(sys.executable,)):
    """In a new interpreter, which finds the plugin and starts a template by itself."""
    command = [*runner, *PYTEST[1:], *map(str, options)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=SECONDS)
