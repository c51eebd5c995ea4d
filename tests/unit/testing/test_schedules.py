import shlex

import pytest

from binderpy.testing.schedules import Order, Search, shrink
from binderpy.wire.schedule import Message, format_schedule, parse_schedule

OWN = [Message("delivery", "IFoo.bar", nth, "test", "app") for nth in (1, 2, 3)]
SYSTEM = [Message("delivery", "IBar.foo", n + 1, "system_server", "app") for n in range(40)]


def tried(messages, runs, seed=0):
    search, schedules = Search(Order(messages, {}), runs, seed), []
    for schedule in search.schedules():
        schedules.append(schedule)
        search.note(Order(messages, {}))
    return schedules


def test_single_delays_come_first_and_a_small_test_ends_early():
    schedules = tried(OWN, runs=100)
    assert schedules[:3] == [(message,) for message in OWN]
    assert len(set(schedules)) == len(schedules) == 3 + 6 + 6


def test_the_runs_bound_the_search_and_the_seed_decides_it():
    schedules = tried(SYSTEM + OWN, runs=20)
    assert len(schedules) == 19 and schedules[0] == (OWN[0],) and len(schedules[-1]) > 1
    assert schedules == tried(SYSTEM + OWN, runs=20) != tried(SYSTEM + OWN, runs=20, seed=1)


def test_shrinking_keeps_the_delays_that_matter_in_their_order():
    needed = SYSTEM[7], SYSTEM[2]
    assert shrink(tuple(reversed(SYSTEM[:9])), lambda each: set(needed) <= set(each)) == needed


def test_a_schedule_is_one_word_of_a_shell_whatever_its_names():
    schedule = (Message("send", "transaction 1", 2, "a,b/c $d", "fake:é/default"), *OWN)
    text = format_schedule(schedule)
    assert (shlex.quote(text), parse_schedule(text)) == (text, schedule)


@pytest.mark.parametrize("text", ["IFoo.bar", "IFoo.bar/0/a/b", "IFoo.bar/1/a/b,", "a/1/b/c/d"])
def test_a_wrong_schedule_is_refused(text):
    with pytest.raises(ValueError, match="a message is such as"):
        parse_schedule(text)
