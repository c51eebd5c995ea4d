import pytest

from binderpy import IBinder, Parcel
from binderpy.wire.call_names import label, name_of


def token(descriptor):
    parcel = Parcel()
    parcel.write_interface_token(descriptor)
    return parcel.marshall()


@pytest.mark.parametrize("descriptor", ["org.demo.ILamp", "ILamp", "org.demo@1.0::ILamp"])
@pytest.mark.parametrize("header", [12, 8, 4])
def test_a_call_is_named_by_the_token_of_any_android(descriptor, header):
    whole = token(descriptor)
    assert name_of(7, whole[:header] + whole[12:] + b"more") == "ILamp.7"


@pytest.mark.parametrize(
    "data", [None, b"", bytes(64), b"\xff" * 64, token("a.ILamp")[:-6], token("two words")]
)
def test_a_call_with_no_token_is_named_by_its_code(data):
    assert label("", 7, data) == "transaction 7"


def test_a_meta_call_needs_no_token():
    assert label("", IBinder.PING_TRANSACTION, b"") == "IBinder.pingBinder"
