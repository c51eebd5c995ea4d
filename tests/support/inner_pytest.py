"""Running pytest as a user of our plugin does, without what only slows its start."""

import gc
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

_OPTIONS = ["-q", "-pno:cacheprovider", "-pno:hypothesispytest"]
PYTEST = [sys.executable, "-m", "pytest", *_OPTIONS]
_SECONDS = 110

# Importing takes half of a short run's time, so most runs are forks of a process that has done it.
_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(
    [
        "pytest",
        "binderpy.aidl.compiler",
        "binderpy.device.binding",
        "binderpy.device.device",
        "binderpy.testing.run",
    ]
)
# Found by its entry point, binderpy would make pytest warn that it is imported already.
_PLUGINS = ["--disable-plugin-autoload", "-pbinderpy.testing.plugin", "-ptimeout", "-pxdist"]


def run_pytest(folder, *options):
    words = [*_OPTIONS, *_PLUGINS, *map(str, options)]
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [Path(scratch, name) for name in ("stdout", "stderr")]
        child = _FORKS.Process(target=_become_pytest, args=(folder, words, {**os.environ}, outputs))
        child.start()
        try:
            child.join(_SECONDS)
            assert child.exitcode is not None, "pytest did not end"
        finally:
            child.kill()
            child.join()
        printed = [output.read_text(encoding="utf-8") for output in outputs]
    return subprocess.CompletedProcess(words, child.exitcode, *printed)


def _become_pytest(folder, words, environment, outputs):
    gc.freeze()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["pytest", *words]
    for descriptor, output in enumerate(outputs, 1):
        with output.open("w") as file:
            os.dup2(file.fileno(), descriptor)
    sys.exit(int(pytest.main()))


def run_pytest_afresh(folder, *options, runner=(sys.executable,)):
    """In a new interpreter, which finds the plugin by itself."""
    command = [*runner, *PYTEST[1:], *map(str, options)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=_SECONDS)
