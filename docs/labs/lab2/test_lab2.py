"""Marks lab 2. Each of your halves must work with the other half that the AIDL compiler writes.

Do not change this file.
"""

from contextlib import contextmanager, suppress
from pathlib import Path

from shelf_by_hand import ADD, DESCRIPTOR, REMOVE, ShelfProxy, ShelfStub
from shelf_service import Shelf

from binderpy import (
    AndroidException,
    IBinder,
    IllegalArgumentException,
    Parcel,
    RuntimeException,
    SecurityException,
    ServiceManager,
    aidl,
)

HERE = Path(__file__).parent
IShelf = aidl.load("com.example.shelf.IShelf", include=HERE / "aidl")


@contextmanager
def hint(text):
    """Adds advice to the exception of a call that fails."""
    try:
        yield
    except (AndroidException, RuntimeException) as error:
        raise AssertionError(f"The call failed: {type(error).__name__}: {error}\n{text}") from None


def generated_stub_and_your_proxy(device):
    return device.fake("shelf", IShelf), ShelfProxy(ServiceManager.get_service("shelf"))


def generated_proxy_for_your_stub(device):
    device.start_daemon(HERE / "shelf_service.py", provides="shelf")
    return IShelf.Stub.as_interface(ServiceManager.get_service("shelf"))


def test_task_1_the_proxy_sends_add(device):
    service, proxy = generated_stub_and_your_proxy(device)
    service.script("add", "Emma x3", IllegalArgumentException("too few"))
    advice = "Write the token, the title and the copies, in this order, and send the code ADD."
    try:
        label = proxy.add("Emma", 3)
        outcome = f"returned {label!r}"
    except (AndroidException, RuntimeException) as error:
        label, outcome = None, f"raised {type(error).__name__}: {error}"
    calls = [(call.method, *call.args) for call in service.calls()]
    assert calls == [("add", "Emma", 3)], (
        f"For add('Emma', 3), the service got {calls or 'no call that it could read'}.\n"
        f"Your proxy {outcome}\n{advice}"
    )
    assert label == "Emma x3", (
        f"The service answered 'Emma x3', but your proxy {outcome}\n"
        "Call reply.read_exception() first. Then read the string, and return it."
    )
    with suppress(IllegalArgumentException):
        proxy.add("Emma", 0)
        raise AssertionError("The service's exception was lost. Call reply.read_exception().")


def test_task_2_the_proxy_sends_remove_as_oneway(device):
    service, proxy = generated_stub_and_your_proxy(device)
    advice = "Write the token and the title, and send the code REMOVE."
    with hint(advice), device.trace.capture() as trace:
        proxy.remove("Emma")
    calls = [(call.method, *call.args) for call in service.calls()]
    assert calls == [("remove", "Emma")], f"For remove('Emma'), the service got {calls}.\n{advice}"
    assert any(call.oneway for call in trace.find("IShelf.remove")), (
        "Your proxy waits for a reply to remove.\n"
        "Give IBinder.FLAG_ONEWAY to transact as its last argument."
    )


def test_task_3_the_stub_answers_add(device):
    shelf = generated_proxy_for_your_stub(device)
    advice = (
        "For the code ADD, on_transact must check the token, read the title and the copies,\n"
        "call self.add, write 'no exception' and then the result, and return True."
    )
    with hint(advice):
        label = shelf.add("Emma", 3)
    assert label == "Emma x3", f"add('Emma', 3) gave {label!r}, and not 'Emma x3'.\n{advice}"

    with Parcel.obtain() as data, Parcel.obtain() as reply, suppress(SecurityException):
        data.write_interface_token("com.example.IAnother")
        data.write_string("Emma")
        data.write_int(3)
        shelf.as_binder().transact(ADD, data, reply, 0)
        reply.read_exception()
        raise AssertionError("Your stub took another interface's call. Use enforce_interface.")


def test_task_4_the_stub_runs_remove(device):
    shelf = generated_proxy_for_your_stub(device)
    with hint("Finish task 3 first."):
        shelf.add("Emma", 3)
        shelf.add("Kim", 1)
    with device.trace.capture():  # Waits until the oneway call has run.
        shelf.remove("Emma")
    assert shelf.count() == 1, (
        f"After remove('Emma'), 1 book should be left, but there are {shelf.count()}.\n"
        "For the code REMOVE, on_transact must check the token, read the title,\n"
        "call self.remove, and return True."
    )

    # A oneway call has no reply, so only a stub in this process shows what on_transact returns.
    with Parcel.obtain() as data, Parcel.obtain() as reply:
        data.write_interface_token(DESCRIPTOR)
        data.write_string("Emma")
        data.set_data_position(0)
        knew_the_code = Shelf().on_transact(REMOVE, data, reply, IBinder.FLAG_ONEWAY)
    assert knew_the_code, (
        "Your stub removes the book, but then says that it does not know the code REMOVE.\n"
        "End that branch with return True."
    )


def test_task_5_a_local_object_needs_no_proxy(device):
    local = ShelfStub()
    assert ShelfStub.as_interface(local) is local, (
        "For an object of this process, as_interface must return that object itself.\n"
        "Ask binder.query_local_interface(DESCRIPTOR) first."
    )
    remote = generated_proxy_for_your_stub(device).as_binder()
    assert isinstance(ShelfStub.as_interface(remote), ShelfProxy), (
        "For an object of another process, as_interface must still return a ShelfProxy."
    )
