import errno
import os

import pytest

from binderpy.base.errors import DeviceError
from binderpy.base.platform import libc, seccomp


@pytest.mark.parametrize(
    ("release", "why"),
    [
        ("5.10.0-28-amd64", "need Linux 5.14 or later, and this is 5.10.0"),
        ("6.8-rc1+", "a container's profile refuses seccomp"),
    ],
)
def test_a_machine_that_cannot_run_native_programs_says_why(monkeypatch, release, why):
    def refuse(*arguments):
        raise OSError(errno.EPERM, os.strerror(errno.EPERM))

    system = os.uname_result(("Linux", "", release, "", "x86_64"))
    monkeypatch.setattr(os, "uname", lambda: system)
    monkeypatch.setattr(libc, "call", refuse)
    with pytest.raises(DeviceError, match=why):
        seccomp.install({})
