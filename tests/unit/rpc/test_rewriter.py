import random

import pytest
from support.echo_service import Holder, IEcho, Listener

from binderpy import BadParcelableException, Binder, Bundle, Parcel
from binderpy.aidl.reflect import find_method
from binderpy.rpc.rewriter import Rewriter
from binderpy.rpc.session import RpcSession
from binderpy.rpc.terms import Peer, Terms
from binderpy.wire.parcel.dialect import KERNEL

ECHO_HOLDER = find_method(IEcho, "echoHolder")
KNOWN = {"echo.Holder": Holder}.get


@pytest.fixture
def rpc_dialect():
    session = RpcSession(Terms(1, True, 100_000), Peer("a test", 0, 0), lambda code, reply: 0)
    yield session.dialect
    session.pool.close_after_fork()


def request(dialect, holder):
    parcel = Parcel(b"", dialect)
    parcel.write_typed_object(holder)
    parcel.write_int(3)
    parcel.write_typed_object(None)
    return parcel


def rewritten(source, dialect, find_type=KNOWN):
    source.position, target = 0, Parcel(b"", dialect)
    Rewriter(source, target, lambda binder, _: binder, find_type).arguments(ECHO_HOLDER)
    return target


def full_holder():
    holder = Holder(listeners=[Listener(), None], either=Holder.Either(binder=Binder()), label="a")
    holder.named, holder.extras = {"key": Binder()}, Bundle()
    holder.extras.put_binder("key", Binder())
    holder.extension.set_parcelable(Holder(nothing=Binder()))
    return Holder(inner=holder, label="outer")


def test_a_rewritten_call_is_what_its_sender_would_have_written(rpc_dialect):
    holder = full_holder()
    for one, other in ((KERNEL, rpc_dialect), (rpc_dialect, KERNEL)):
        found, expected = rewritten(request(one, holder), other), request(other, holder)
        assert (found.data, found.objects) == (expected.data, expected.objects)


def test_fields_of_a_newer_sender_survive_unless_they_hold_binders(rpc_dialect):
    class Newer:
        def __init__(self, write_more):
            self.write_more = write_more

        def write_to_parcel(self, parcel, flags):
            start = parcel.position
            Holder().write_to_parcel(parcel, flags)
            self.write_more(parcel)
            parcel.end_sized(start)

    plain = Newer(lambda parcel: parcel.write_string("new"))
    assert rewritten(request(KERNEL, plain), rpc_dialect).data == request(rpc_dialect, plain).data
    with pytest.raises(BadParcelableException, match="cannot copy binders"):
        rewritten(request(KERNEL, Newer(lambda p: p.write_strong_binder(Binder()))), rpc_dialect)


def test_nesting_is_limited(rpc_dialect):
    holder = None
    for _ in range(101):
        holder = Holder(inner=holder)
    with pytest.raises(BadParcelableException, match="100 deep"):
        rewritten(request(rpc_dialect, holder), KERNEL)


def test_a_damaged_call_is_rewritten_in_proportion_or_refused(rpc_dialect):
    generator, sound, refused = random.Random(9), request(KERNEL, full_holder()), 0
    for _ in range(1500):
        source = Parcel()
        source.adopt(bytearray(sound.data), dict(sound.objects), None)
        word = generator.choice([0, 1, 2, 8, -1, -2, 2**31 - 1, generator.randrange(500)])
        source.position = generator.randrange(0, len(sound.data), 4)
        source.write_int(word)
        try:
            assert len(rewritten(source, rpc_dialect).data) <= len(sound.data)
        except BadParcelableException:
            refused += 1
    assert 0 < refused < 1500
