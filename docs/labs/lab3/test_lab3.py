"""Marks lab 3. Do not change this file."""

from contextlib import suppress
from pathlib import Path

import pytest

from binderpy import Device, SecurityException, ServiceManager, aidl

HERE = Path(__file__).parent
ISteps = aidl.load("com.example.steps.ISteps", include=HERE / "aidl")
ONE_APP, ANOTHER_APP = 10001, 10002  # Two uids.


@pytest.fixture
def device():
    with Device(system_services=[HERE / "steps_service.py"]) as device:
        yield device


def find_service():
    binder = ServiceManager.check_service("steps")
    assert binder is not None, (
        'servicemanager has no service with the name "steps".\n'
        "Call self.publish_binder_service at the end of on_start."
    )
    return ISteps.Stub.as_interface(binder)


def test_task_1_the_service_is_published(device):
    find_service()
    assert device.context.get_system_service("steps") is not None, (
        'The service is published, but get_system_service("steps") gives None.\n'
        "Give publish_binder_service the argument manager=StepsManager."
    )


def test_task_2_the_manager_calls_the_service(device):
    service, manager = find_service(), device.context.get_system_service("steps")
    manager.walk(70)
    assert service.total() == 70, (
        f"After walk(70), the service has the total {service.total()}.\n"
        "walk must call the service's method add."
    )
    service.add(30)
    answers = [manager.has_reached(goal) for goal in (99, 100, 101)]
    assert answers == [True, True, False], (
        f"With 100 steps, has_reached gave {answers} for the goals 99, 100 and 101.\n"
        "It must ask the service for the total, and return whether that is at least the goal."
    )


def test_task_3_each_app_has_its_own_total(device):
    service = find_service()
    totals = []
    for uid, steps in (ONE_APP, 5), (ANOTHER_APP, 20), (ONE_APP, 1):
        with device.calling_as(uid):
            service.add(steps)
            totals.append(service.total())
    assert totals == [5, 20, 6], (
        "One app added 5 steps, another app added 20, and the first app added 1.\n"
        f"They should see the totals [5, 20, 6], but they saw {totals}.\n"
        "Use Binder.get_calling_uid() as the key, in both add and total."
    )


def test_task_4_reset_all_clears_every_total(device):
    service = find_service()
    assert hasattr(service, "reset_all"), "ISteps.aidl does not declare `void resetAll();`."
    with device.calling_as(ONE_APP):
        service.add(5)
    service.reset_all()
    with device.calling_as(ONE_APP):
        assert service.total() == 0, "reset_all must clear the totals of all apps."


def test_task_5_an_ordinary_app_may_not_reset(device):
    service = find_service()
    with device.calling_as(ONE_APP):
        service.add(5)
        with suppress(SecurityException):
            service.reset_all()
            raise AssertionError(
                "An app with no permission called reset_all, and got no SecurityException.\n"
                "Begin reset_all with self.get_context().enforce_calling_permission(...)."
            )
        assert service.total() == 5, "Check the permission before you clear the totals."
