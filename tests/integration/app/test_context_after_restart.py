"""A Context belongs to one boot."""

import pytest

from binderpy import (
    Context,
    DeadObjectException,
    DeadSystemRuntimeException,
    Device,
    Intent,
    IntentFilter,
    ServiceConnection,
)


def test_a_context_of_the_boot_before_says_that_the_system_has_died():
    intent = Intent().set_class_name("com.a", "com.a.S").add_flags(Intent.FLAG_ACTIVITY_NEW_TASK)
    with Device() as device:
        old = device.context
        device.kill("system_server")
        assert device.context.start_service(intent) is None  # The new manager answers.
        for call in (
            lambda: old.start_service(intent),
            lambda: old.stop_service(intent),
            lambda: old.bind_service(intent, ServiceConnection(), Context.BIND_AUTO_CREATE),
            lambda: old.start_activity(intent),
            lambda: old.send_broadcast(intent),
            lambda: old.register_receiver(None, IntentFilter("A")),
        ):
            with pytest.raises(DeadSystemRuntimeException) as caught:
                call()
            assert isinstance(caught.value.__cause__, DeadObjectException)
