from functools import partial

from support.forks import run_in_fork
from support.paths import ROOT

PROGRAM = """
import sys
sys.path.insert(0, ".")
sys.modules["grpc"] = None
from benchmarks.__main__ import main
main()
"""


def test_every_benchmark_runs_and_a_missing_peer_is_skipped_by_name(monkeypatch):
    monkeypatch.setenv("PYTEST_ADDOPTS", "--disable-plugin-autoload -p binderpy")
    run = run_in_fork(partial(exec, PROGRAM, {}), ROOT, "benchmarks", "--quick")
    assert run.returncode == 0, run.stderr
    assert "Traceback" not in run.stderr
    assert "Skipped gRPC: not installed" in run.stdout
    assert "routed / bare pyzmq relay" in run.stdout
    assert "crowded / empty" in run.stdout
