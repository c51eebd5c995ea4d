import pytest
from hypothesis import given
from hypothesis import strategies as st

from binderpy.wire.exceptions import (
    IllegalArgumentException,
    IllegalStateException,
    NullPointerException,
    SecurityException,
    UnsupportedOperationException,
)
from servicemanager import registry as rules
from servicemanager.registry import Caller, Registry

SYSTEM, OTHER, APP = Caller(10, 1000), Caller(11, 2000), Caller(12, 10057)
DEFAULT, ALL = 8, 15


@pytest.fixture
def registry():
    return Registry()


def add(registry, name, binder, caller=SYSTEM, isolated=False, priority=DEFAULT):
    return registry.add(caller, name, binder, isolated, priority)


@pytest.mark.parametrize("name", ["a", "a" * 127, "android.hardware.x-y_Z9.IFoo/default"])
def test_a_good_name_is_found(registry, name):
    add(registry, name, binder := object())
    assert registry.find(APP, name) is binder


@pytest.mark.parametrize("name", [None, "", "a" * 128, "a b", "café", "a\n", "a:b", "٣"])
def test_a_bad_name_is_refused(registry, name):
    with pytest.raises(IllegalArgumentException, match="Invalid service name"):
        add(registry, name, object())
    with pytest.raises(IllegalArgumentException, match="Invalid service name"):
        registry.listen(SYSTEM, name, object())


def test_null_is_refused(registry):
    with pytest.raises(IllegalArgumentException, match="Null binder"):
        add(registry, "a", None)
    with pytest.raises(NullPointerException):
        registry.listen(SYSTEM, "a", None)
    with pytest.raises(NullPointerException):
        registry.try_unregister(SYSTEM, "a", None, 0)


@pytest.mark.parametrize("uid", [10000, 19999, 99000, 1010000])
def test_an_app_cannot_add_and_hears_that_first(registry, uid):
    with pytest.raises(SecurityException):
        add(registry, "bad name", None, Caller(1, uid))


@pytest.mark.parametrize("uid", [0, 9999, 101000])
def test_the_system_of_any_user_can_add(registry, uid):
    add(registry, "a", object(), Caller(1, uid))
    assert registry.names(ALL) == ["a"]


def test_a_taken_name_is_replaced_and_survives_its_old_owner(registry):
    add(registry, "a", old := object())
    add(registry, "a", new := object(), OTHER)
    assert not registry.holds(old)
    registry.binder_died(old)
    assert registry.find(APP, "a") is new


def test_a_death_removes_every_name_of_the_binder(registry):
    binder = object()
    for name, each in [("a", binder), ("b", object()), ("c", binder)]:
        add(registry, name, each)
    registry.binder_died(binder)
    assert registry.names(ALL) == ["b"]


def test_names_are_sorted_and_filtered_by_priority(registry):
    for name, priority in [("b", 1), ("a", 2), ("C", 8)]:
        add(registry, name, object(), priority=priority)
    assert registry.names(ALL) == ["C", "a", "b"]
    assert registry.names(1 | 8) == ["C", "b"]


@pytest.mark.parametrize("uid", [90000, 99999, 199000])
def test_an_isolated_process_sees_only_what_allows_it(registry, uid):
    isolated, callback = Caller(1, uid), object()
    registry.listen(isolated, "closed", callback)
    assert add(registry, "closed", object()) == []
    add(registry, "open", binder := object(), isolated=True)
    assert registry.find(isolated, "closed") is None
    assert registry.find(isolated, "open") is binder


def test_a_callback_hears_of_the_name_now_and_of_each_later_add(registry):
    first, second, callback = object(), object(), object()
    add(registry, "a", first)
    assert registry.listen(APP, "a", callback) == [(callback, "a", first)]
    assert add(registry, "a", second) == [(callback, "a", second)]
    assert add(registry, "b", second) == []
    registry.stop_listening("a", callback)
    assert add(registry, "a", first) == []
    with pytest.raises(IllegalStateException):
        registry.stop_listening("a", callback)


def test_only_the_owner_unregisters_and_only_with_no_clients(registry):
    add(registry, "a", binder := object())
    for caller, name, given_binder, clients, error in [
        (APP, "a", binder, 0, SecurityException),
        (SYSTEM, "b", binder, 0, IllegalStateException),
        (OTHER, "a", binder, 0, UnsupportedOperationException),
        (SYSTEM, "a", object(), 0, IllegalStateException),
        (SYSTEM, "a", binder, 1, IllegalStateException),
    ]:
        with pytest.raises(error):
            registry.try_unregister(caller, name, given_binder, clients)
    registry.try_unregister(SYSTEM, "a", binder, 0)
    assert registry.names(ALL) == []


def test_the_tables_are_bounded(registry, monkeypatch):
    monkeypatch.setattr(rules, "MAX_SERVICES", 1)
    monkeypatch.setattr(rules, "MAX_CALLBACKS_PER_PROCESS", 1)
    add(registry, "a", object())
    add(registry, "a", object())
    with pytest.raises(IllegalStateException, match="full"):
        add(registry, "b", object())
    registry.listen(APP, "a", callback := object())
    with pytest.raises(IllegalStateException, match="callbacks"):
        registry.listen(APP, "b", object())
    registry.listen(OTHER, "b", object())
    registry.binder_died(callback)
    registry.listen(APP, "b", object())


@given(st.lists(st.tuples(st.sampled_from("ald"), st.sampled_from("xy"), st.integers(0, 2))))
def test_nothing_is_left_once_every_binder_has_died(moves):
    registry, binders, model = Registry(), [object() for _ in range(3)], {}
    for move, name, index in moves:
        binder = binders[index]
        if move == "a":
            add(registry, name, binder)
            model[name] = binder
        elif move == "l":
            registry.listen(APP, name, binder)
        else:
            registry.binder_died(binder)
            model = {name: each for name, each in model.items() if each is not binder}
        assert {name: registry.find(APP, name) for name in registry.names(ALL)} == model
    for binder in binders:
        registry.binder_died(binder)
    assert not any(vars(registry).values())
