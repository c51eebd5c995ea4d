from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from system_server.core.timers import Timers


@pytest.mark.parametrize(("real_seconds", "expired"), [(0.01, []), (2.0, ["late"])])
def test_a_jump_times_out_only_an_answer_that_has_had_real_time(real_seconds, expired):
    time, seen = SimpleNamespace(device=0.0, real=0.0), []
    host = SimpleNamespace(
        now=lambda: time.device,
        real_now=lambda: time.real,
        timeouts_enabled=lambda: True,
        cause=lambda: 0,
        caused_by=nullcontext,
    )
    timers = Timers(host)
    timers.timeout(20, lambda: seen.append("late"))
    time.device, time.real = 120.0, real_seconds
    timers.run_due()
    assert seen == expired

    time.device, time.real = 140.0, 5.0
    timers.run_due()
    assert (seen, timers.awaiting_answers()) == (["late"], [])
