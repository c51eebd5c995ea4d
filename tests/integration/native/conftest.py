import shutil
import subprocess

import pytest
from support.paths import ROOT


@pytest.fixture(scope="session")
def probe(tmp_path_factory):
    """The C program of support/native/probe.c."""
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler, cc")
    program = tmp_path_factory.mktemp("native") / "probe"
    source, headers = ROOT / "tests/support/native/probe.c", ROOT / "apps/lights"
    subprocess.run(["cc", "-pthread", "-I", headers, "-o", program, source], check=True)
    return program
