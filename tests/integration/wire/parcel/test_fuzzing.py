"""Damaged Parcels, read in a process with limits on its memory and time."""

import subprocess
import sys

from support.paths import TESTS


def test_damaged_and_extreme_values_are_read_or_refused_within_a_cap_on_memory_and_time():
    fuzz = subprocess.run(
        [sys.executable, "-m", "support.parcel_fuzz", "6000"],
        cwd=TESTS,
        capture_output=True,
        text=True,
    )
    assert (fuzz.returncode, fuzz.stdout, fuzz.stderr) == (0, "read refused\n", "")
