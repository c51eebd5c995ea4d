import subprocess
import sys

from support.paths import ROOT


def test_every_benchmark_runs_and_a_missing_peer_is_skipped_by_name():
    no_grpc = "import sys, benchmarks.__main__ as m; sys.modules['grpc'] = None; m.main()"
    run = subprocess.run(
        [sys.executable, "-c", no_grpc, "--quick"], cwd=ROOT, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert "Traceback" not in run.stderr
    assert "Skipped gRPC: not installed" in run.stdout
    assert "routed / bare pyzmq relay" in run.stdout
    assert "crowded / empty" in run.stdout
