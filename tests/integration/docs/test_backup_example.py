import subprocess
import sys

from support.paths import ROOT


def test_its_own_tests_pass():
    command = [sys.executable, "-m", "pytest", "-q", "-pno:cacheprovider", "-pno:hypothesispytest"]
    done = subprocess.run([*command, "apps/backup"], cwd=ROOT, capture_output=True, text=True)
    assert "5 passed" in done.stdout, done.stdout + done.stderr
