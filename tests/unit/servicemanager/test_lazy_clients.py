import pytest

from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
    UnsupportedOperationException,
)
from servicemanager.registry import Caller, OnClients, Registry

HAL, CLIENT = Caller(10, 1000), Caller(11, 1000)
BINDER, CALLBACK = object(), object()
USED, UNUSED = [OnClients(CALLBACK, BINDER, True)], [OnClients(CALLBACK, BINDER, False)]


@pytest.fixture
def registry():
    registry = Registry()
    registry.add(HAL, "a", BINDER, False, 8)
    return registry


def test_the_first_client_is_told_at_once_and_the_last_at_a_check(registry):
    assert registry.watch_clients(HAL, "a", BINDER, CALLBACK) == []
    assert registry.check_clients("a", 0) == []  # As on Android, a HAL that nobody used stays.
    assert [registry.hand_out("a"), registry.hand_out("a")] == [USED, []]
    assert [registry.check_clients("a", clients) for clients in (1, 0, 0)] == [[], UNUSED, []]
    registry.try_unregister(HAL, "a", BINDER, 0)
    assert registry.watched_names() == []


def test_a_client_that_came_and_went_before_the_callback_still_counts(registry):
    registry.listen(CLIENT, "a", object())
    assert registry.watch_clients(HAL, "a", BINDER, CALLBACK) == USED
    assert registry.check_clients("a", 0) == UNUSED


def test_a_service_that_is_on_its_way_to_a_client_stays(registry):
    registry.watch_clients(HAL, "a", BINDER, CALLBACK)
    registry.hand_out("a")
    with pytest.raises(IllegalStateException):
        registry.try_unregister(HAL, "a", BINDER, 0)


def test_only_the_owner_hears_of_clients_and_only_while_it_lives(registry):
    with pytest.raises(UnsupportedOperationException):
        registry.watch_clients(CLIENT, "a", BINDER, CALLBACK)
    for name, binder in (("b", BINDER), ("a", object())):
        with pytest.raises(IllegalArgumentException):
            registry.watch_clients(HAL, name, binder, CALLBACK)
    registry.watch_clients(HAL, "a", BINDER, CALLBACK)
    registry.binder_died(CALLBACK)
    assert registry.watched_names() == [] and not registry.holds(CALLBACK)
