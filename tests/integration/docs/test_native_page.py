import runpy
import shlex
import shutil
import subprocess

import pytest
from support.docs import block
from support.paths import ROOT

from binderpy.amctl.main import run

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler, cc")


def test_the_page_and_its_example_run(device, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "apps").symlink_to(ROOT / "apps")
    build, _boot, *lines, _shutdown = map(shlex.split, block("native.md", "sh").splitlines())
    subprocess.run(build, check=True)
    for line in lines:
        assert (line, run(line[1:])) == (line, 0)
    device.wait_for_log("lights_hal: brightness 80")

    (tmp_path / "page.py").write_text(block("native.md", "python"))
    example = runpy.run_path("apps/lights/test_lights.py")
    device.stop_daemon("lights_hal")
    example["test_the_hal_keeps_a_level_and_refuses_a_wrong_one"](device, "lights_hal")
    device.stop_daemon("lights_hal")
    example["test_init_restarts_a_hal_that_dies_before_its_reply"](device, "lights_hal")
    device.stop_daemon("lights_hal")
    runpy.run_path("page.py")["test_a_caller_hears_that_the_hal_died"](device)
