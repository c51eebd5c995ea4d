"""A private device's folder goes with the device, whatever its apps have put there."""

import os
import subprocess
import sys

import pytest
from support.disk import AS_A_PLAIN_USER

from binderpy.base.platform.polling import wait_readable
from binderpy.base.platform.processes import open_process

OWNER = """
import os, pathlib, sys, psutil
from binderpy import Device

with Device() as device:
    assets = pathlib.Path(device.path, "data/com.a/assets")
    assets.mkdir(parents=True)
    (assets / "file").touch()
    assets.chmod(0o555)
    print(psutil.Process().children()[0].pid, flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize("killed", [False, True])
def test_read_only_folders_go_too(tmp_path, killed):
    command = [*AS_A_PLAIN_USER, sys.executable, "-c", OWNER]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, **pipes) as owner:
        init = open_process(int(owner.stdout.readline()))
        if killed:
            owner.kill()
    ended = wait_readable([init], 30)
    os.close(init)
    assert ended
    assert os.listdir(tmp_path) == []
