import fcntl
import gc
import os
import signal
import sys
import tempfile
from importlib.machinery import PathFinder
from pathlib import Path

import pytest
from support.aidl import Tree
from support.packages import Packages

# A shell starts a background job with SIGINT ignored, and so would we the children that we Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def shared():
    """The folder of public files and real Android's bytes that lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "vectors").is_dir():
        reason = "needs the corpus and vectors in ../shared"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path / "my aidl")


@pytest.fixture
def packages(tmp_path):
    return Packages(tmp_path)


@pytest.hookimpl(specname="pytest_configure")
def pytest_configure_hypothesis():
    sys.meta_path.insert(0, PathFinder)  # Or pytest spends a second on rewriting its asserts.
    try:
        from hypothesis import HealthCheck, settings
        from hypothesis.internal.conjecture import providers
    finally:
        sys.meta_path.remove(PathFinder)

    settings.register_profile(
        "seeded",
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("seeded")
    # hypothesis would parse each module that is loaded, to try its constants. That takes seconds,
    # and makes a test's examples depend on which tests ran before it. It has no setting for this.
    providers._get_local_constants = providers.Constants


def pytest_configure(config):
    """Keeps compiled AIDL and Chromium's files out of the user's home, from collection on."""
    if hasattr(config, "workerinput"):  # The workers share their controller's.
        return
    home = tempfile.TemporaryDirectory(prefix="binderpy-tests-")
    config.add_cleanup(home.cleanup)
    os.environ["XDG_CACHE_HOME"] = os.environ["XDG_CONFIG_HOME"] = home.name


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Hides the collected tests from the garbage collector, or each collection takes 0.2 s.

    Their rewritten code is cached in spite of PYTHONDONTWRITEBYTECODE, as `make bytecode` is.
    """
    gc.disable()
    wanted, sys.dont_write_bytecode = sys.dont_write_bytecode, False
    try:
        return (yield)
    finally:
        sys.dont_write_bytecode = wanted
        gc.collect()
        gc.freeze()
        gc.enable()


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    """The workers take turns at each file, so one rewrites it and the others read the cache."""
    if not isinstance(collector, pytest.Module):
        return (yield)
    with collector.path.open() as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        return (yield)
