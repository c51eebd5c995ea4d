"""Finding an interface by its descriptor, and explaining captured bytes."""

import pytest
from support.aidl import serve

from binderpy import Binder, Bundle, IllegalArgumentException
from binderpy.aidl.decode import decode_reply, decode_request
from binderpy.aidl.reflect import find_interface, find_method


@pytest.fixture
def interface(tree):
    return tree.compile(
        "interface I { enum E { A, B } parcelable P { E e; byte[] raw; } union U { int n; P p; }"
        " int putAll(in List<U> all, IBinder b, in Bundle extras, out int[] codes); }"
    )


def call(interface, implementation):
    proxy = serve(interface, put_all=implementation)
    items = [interface.U(p=interface.P(interface.E.B, b"\1\2")), None]
    try:
        proxy.put_all(items, None, Bundle({"k": "v"}), [0, 0])
    except IllegalArgumentException as error:
        assert error.message == "no"
    return find_method(interface, 1), proxy.as_binder()


def assert_covered(items, start, end):
    assert [start, *(item.end for item in items)] == [*(item.start for item in items), end]
    for item in items:
        if item.parts:
            assert_covered(item.parts, item.start, item.end)


def test_a_call_is_explained_value_by_value_and_byte_by_byte(interface):
    method, wire = call(interface, lambda *_: 7)
    request, reply = decode_request(method, wire.request), decode_reply(method, wire.reply)
    assert request.values == {
        "all": [{"p": {"e": "B", "raw": "0102"}}, None],
        "b": None,
        "extras": {"k": "v"},
        "codes": 2,
    }
    assert reply.values == {"return": 7, "codes": [0, 0]}
    assert_covered(request.items, 0, len(wire.request))
    assert_covered(reply.items, 0, len(wire.reply))


def test_an_exception_is_explained(interface):
    def refuse(*_):
        raise IllegalArgumentException("no")

    method, wire = call(interface, refuse)
    assert decode_reply(method, wire.reply).values == {"exception": "IllegalArgumentException: no"}


def test_a_cut_capture_is_explained_as_far_as_it_goes(interface):
    method, wire = call(interface, lambda *_: 7)
    for decode, data in ((decode_request, wire.request), (decode_reply, wire.reply)):
        for length in range(len(data)):
            decoded = decode(method, data[:length])
            assert decoded.error
            assert_covered(decoded.items, 0, length)


def test_a_binder_is_shown_without_a_driver(tree):
    interface = tree.compile("interface I { void f(IBinder b); }")
    proxy = serve(interface, f=lambda binder: None)
    proxy.f(binder := Binder())
    decoded = decode_request(find_method(interface, "f"), proxy.as_binder().request)
    assert decoded.values == {"b": f"<local binder {id(binder):#x}>"}


def test_an_interface_is_found_by_its_descriptor(tree):
    tree.write('interface IOut { interface IIn {} @Descriptor("a b") interface IOdd {} }')
    outer = tree.load("p.IOut")
    assert find_interface("p.IOut.IIn", [tree.root]) is outer.IIn
    assert find_interface("a b", [tree.root]) is outer.IOdd
    assert find_interface("android.os.IServiceManager").Stub.TRANSACTION_addService == 3
    assert find_interface("../p/IOut", [tree.root]) is None


def test_a_method_is_found_by_its_code_or_either_name(interface):
    assert {find_method(interface, key).name for key in (1, "putAll", "put_all")} == {"putAll"}
    assert (find_method(interface, 0xFFFFFF).name, find_method(interface, 2)) == (
        "getInterfaceVersion",
        None,
    )
