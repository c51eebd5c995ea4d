from operator import attrgetter

import pytest

import binderpy
from binderpy import Binder, Parcel
from binderpy.base.left_out import LEFT_OUT


@pytest.mark.parametrize("owner", LEFT_OUT)
def test_using_what_is_left_out_says_so_and_why(owner):
    cls = attrgetter(owner)(binderpy)
    for names, reason in LEFT_OUT[owner].items():
        for name in names.split():
            with pytest.raises(AttributeError) as caught:
                getattr(cls, name)
            assert str(caught.value).endswith(f"leaves out Android's {owner}.{name}: {reason}")


def test_instances_and_subclasses_say_so_too():
    class Mine(Binder):
        pass

    with pytest.raises(AttributeError, match="only the user 0"):
        Mine().get_calling_user_handle()
    assert not hasattr(Parcel(), "write_fixed_array")


def test_a_star_import_brings_aidl():
    names = {}
    exec("from binderpy import *", names)
    assert names["aidl"].load is binderpy.aidl.load
