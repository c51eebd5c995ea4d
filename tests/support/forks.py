"""Running a program in a process of its own, but not from a cold start.

Imports, the AIDL parser and a template would take most of a short run's time. So the process is a
fork of one that has the first two, and its devices are forks of the test's own template.
"""

import gc
import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from multiprocessing import forkserver
from pathlib import Path

import pytest

from binderpy.device import booting, templates
from support.paths import TESTS

SECONDS = 110

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["support.fork_preload"])


def run_in_fork(main, folder, *words):
    """Calls `main` in the folder, with the words as sys.argv. It returns the exit status."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(TESTS), os.pathsep)  # Python 3.11 passes no sys.path on.
        forkserver.ensure_running()
    words = [str(word) for word in words]
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [Path(scratch, name) for name in ("stdout", "stderr")]
        arguments = (main, folder, words, {**os.environ}, outputs, *_template_to_lend())
        child = _FORKS.Process(target=_become, args=arguments)
        child.start()
        try:
            child.join(SECONDS)
            assert child.exitcode is not None, f"{words[0]} did not end"
        finally:
            child.kill()
            child.join()
        printed = [output.read_text(encoding="utf-8") for output in outputs]
    return subprocess.CompletedProcess(words, child.exitcode, *printed)


def run_script(folder, *words):
    """As `python WORDS` does."""
    return run_in_fork(_script, folder, *words)


def _script():
    script = Path(sys.argv[0]).resolve()
    sys.path.insert(0, str(script.parent))
    runpy.run_path(str(script), run_name="__main__")


def _template_to_lend():
    environment = booting.device_environment()
    key = templates.key_for(environment)
    if key not in templates._templates:
        templates._templates[key] = templates._Template(environment)
    return key, templates._templates[key]._requests


class _BorrowedTemplate(templates._Template):
    def __init__(self, requests):
        self.inits, self._requests = set(), requests

    def stop(self):
        self._requests.close()  # Its owner still needs it.


def _become(main, folder, words, environment, outputs, template_key, template_requests):
    gc.freeze()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = words
    for descriptor, output in enumerate(outputs, 1):
        with output.open("w") as file:
            os.dup2(file.fileno(), descriptor)
    os.environ[templates.USER_PID] = str(os.getpid())
    templates._templates[template_key] = _BorrowedTemplate(template_requests)
    sys.exit(main())
