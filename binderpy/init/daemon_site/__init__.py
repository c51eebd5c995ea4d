"""Has a daemon report its uncaught exceptions, while its script runs just as `python SCRIPT` does.

This folder goes first in the daemon's PYTHONPATH, so Python imports its `sitecustomize` at startup.
"""

import os


def with_site(environment: dict[str, str]) -> dict[str, str]:
    folders = (os.path.dirname(os.path.abspath(__file__)), environment.get("PYTHONPATH"))
    return {**environment, "PYTHONPATH": os.pathsep.join(filter(None, folders))}
