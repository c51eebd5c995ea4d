"""What a caller hears when a method raises, or is not there."""

import os

import pytest
from support.remote import call, send, store_interface

import binderpy as bp
from binderpy import Binder, Parcel, RemoteException
from binderpy.wire import status

CROSSING = [
    bp.SecurityException,
    bp.BadParcelableException,
    bp.IllegalArgumentException,
    bp.NullPointerException,
    bp.IllegalStateException,
    bp.NetworkOnMainThreadException,
    bp.UnsupportedOperationException,
    bp.ParcelableException,
]


def store_that_raises(server, make_error):
    def make():
        class Store(store_interface().Stub):
            def get(self, key):
                raise make_error()

            put = get

        return Store()

    return store_interface().Stub.as_interface(server.run(make))


def test_a_subclass_crosses_as_its_kind_in_place_of_a_partly_written_reply(server):
    for kind in CROSSING:

        def handler(data, reply, kind=kind):
            reply.write_no_exception()
            reply.write_strong_binder(Binder())
            raise type("Special", (kind,), {})("why é\ud800")

        with pytest.raises(kind) as caught:
            call(server.serve_raw(handler))
        assert (type(caught.value), str(caught.value)) == (kind, "why é\ud800")


def test_a_service_specific_exception_keeps_its_code(server):
    with pytest.raises(bp.ServiceSpecificException, match="no room") as caught:
        store_that_raises(server, lambda: bp.ServiceSpecificException(28, "no room")).get("")
    assert caught.value.error_code == 28


def test_a_oneway_exception_is_logged_and_reaches_nobody(server, booted):
    store = store_that_raises(server, lambda: bp.IllegalArgumentException(f"bad {os.getpid()}"))
    store.put(b"")
    booted.wait_for_log(f"W Binder.*IllegalArgumentException: bad {server.pid}")
    with pytest.raises(bp.IllegalArgumentException, match=f"^bad {server.pid}$"):
        store.get("")


@pytest.mark.parametrize("kind", [KeyError, RemoteException, bp.DeadObjectException, MemoryError])
def test_any_other_exception_is_named_to_the_caller_and_logged_with_its_traceback(
    server, booted, kind
):
    store = store_that_raises(server, lambda: kind(os.getpid()))
    words = f"{kind.__name__}: {server.pid}"
    with pytest.raises(RemoteException, match=rf"IStore\.get failed: .*get raised {words}") as got:
        store.get("")
    assert type(got.value) is RemoteException
    booted.wait_for_log(
        rf'{server.pid} .*E JavaBinder.*File ".*test_failures.py", line \d+, in get'
    )
    assert store.as_binder().ping_binder()


@pytest.mark.parametrize("base", [Exception, bp.IllegalStateException])
def test_an_exception_that_cannot_even_be_shown_is_still_an_answer(server, base):
    store = store_that_raises(server, lambda: type("Mute", (base,), {"__str__": lambda _: 1 / 0})())
    with pytest.raises(RemoteException, match="raised Mute"):
        store.get("")
    assert store.as_binder().ping_binder()


def test_an_unknown_code_is_false_from_transact_and_an_exception_from_a_proxy(server):
    binder, reply = server.serve(), Parcel()
    assert binder.transact(99, Parcel(), reply) is False
    with pytest.raises(bp.BadParcelableException, match="past the end"):
        reply.read_int()
    with pytest.raises(RemoteException, match="Function has no method with the code 4"):
        store_interface().Stub.as_interface(binder).visit(None, 0)


def test_a_oneway_call_with_an_unknown_code_is_logged(server, booted):
    assert server.serve().transact(99, Parcel(), None, bp.IBinder.FLAG_ONEWAY)
    booted.wait_for_log(f"{server.pid} .*W Binder.*Function has no method with the code 99")


def test_a_wrong_token_is_a_security_exception(server):
    data, reply = Parcel(), Parcel()
    data.write_interface_token("com.example.IOther")
    store_that_raises(server, KeyError).as_binder().transact(1, data, reply)
    with pytest.raises(bp.SecurityException, match=r"this is com.*IStore.*for com.example.IOther"):
        reply.read_exception()


def test_reading_past_the_end_of_a_request_fails_the_call(server):
    with pytest.raises(bp.BadParcelableException, match="past the end"):
        call(server.serve_raw(lambda data, reply: [data.read_int(), data.read_int()]))


def test_a_binder_cannot_be_forged_from_its_bytes(server):
    original = Parcel()
    original.write_list([server.root])
    reply = Parcel()
    server.serve().transact(1, Parcel(original.data), reply)
    with pytest.raises(bp.BadParcelableException, match="no binder was written"):
        reply.read_exception()


@pytest.mark.parametrize(
    ("code", "error"),
    [
        (status.BAD_VALUE, bp.IllegalArgumentException),
        (status.PERMISSION_DENIED, bp.SecurityException),
        (status.INVALID_OPERATION, bp.UnsupportedOperationException),
        (-123, RemoteException),
    ],
)
def test_an_error_status_takes_the_place_of_the_reply(server, code, error):
    def make():
        class Native(Binder):
            def exec_transact(self, _code, data, reply, flags):
                reply.write_int(7)
                return code

        return Native()

    reply = Parcel()
    with pytest.raises(error) as caught:
        server.run(make).transact(1, Parcel(), reply)
    assert (caught.value.failure.status, reply.data_size()) == (code, 0)


def test_a_oneway_result_goes_nowhere(server):
    echo = server.serve(lambda value: value)
    send(echo, "oneway")
    assert call(echo, "two-way") == "two-way"


@pytest.mark.parametrize("code", [-1, 2**32])
def test_a_code_is_thirty_two_bits(server, code):
    with pytest.raises(ValueError, match="unsigned 32-bit"):
        server.root.transact(code, Parcel(), None)


def test_async_def_is_refused_by_name_wherever_a_binder_thread_would_call_it(server):
    async def later(*arguments):
        pass

    with pytest.raises(TypeError, match=r"Store\.get is `async def`"):
        type("Store", (store_interface().Stub,), {"get": later})
    for method in ("on_transact", "dump", "handle_shell_command"):
        with pytest.raises(TypeError, match=rf"Plain\.{method} is `async def`"):
            type("Plain", (Binder,), {method: later})
    with pytest.raises(TypeError, match="later is `async def`"):
        server.root.link_to_death(later)
