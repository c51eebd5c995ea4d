import subprocess
import sys

from support.paths import ROOT

# gRPC is missing, and the devices are forks of a template, as they are in any other test.
PROGRAM = """
import os, sys
import benchmarks.__main__ as benchmarks
from binderpy.device import templates

sys.modules["grpc"] = None
os.environ[templates.USER_PID] = str(os.getpid())
sys.argv += sorted(benchmarks.BENCHMARKS, key="fixture".__eq__)  # That one stops the template.
benchmarks.main()
"""


def test_every_benchmark_runs_and_a_missing_peer_is_skipped_by_name():
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM, "--quick"], cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "Traceback" not in run.stderr
    assert "Skipped gRPC: not installed" in run.stdout
    assert "routed / bare pyzmq relay" in run.stdout
    assert "crowded / empty" in run.stdout
