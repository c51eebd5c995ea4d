"""Common slips with AIDL interfaces get advice."""

import copy

import pytest
from support.aidl import Tree, serve
from support.remote import store_interface

from binderpy import NullPointerException, Parcel, RemoteException


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path / "aidl")


def test_a_raw_binder_says_how_to_reach_an_aidl_method(server):
    store_interface()
    with pytest.raises(AttributeError, match=r"IStore\.Stub\.as_interface\(binder\)"):
        server.root.put("key", "value")
    assert "put" not in dir(server.root)
    assert "transact" in dir(server.root)


@pytest.mark.parametrize("name", ["get_service", "random_number"])
def test_a_proxy_says_why_a_local_binders_members_are_missing(server, name):
    with pytest.raises(AttributeError, match=f"in another process, so it has no {name}") as raised:
        getattr(server.root, name)
    assert "IServiceManager" not in str(raised.value)


def test_an_interface_points_to_its_stub(server):
    interface = store_interface()
    with pytest.raises(AttributeError, match=r"use IStore\.Stub\.as_interface"):
        interface.as_interface(server.root)
    with pytest.raises(TypeError, match=r"pass its as_binder\(\)"):
        interface.Stub.as_interface(interface.Stub.as_interface(server.root))


def test_a_deep_copy_shares_the_proxies_in_it(server):
    store = store_interface().Stub.as_interface(server.root)
    assert copy.deepcopy({"store": store})["store"] is store


@pytest.mark.parametrize("result", ["int", "boolean", "char", "double", "E", "String", "int[]"])
def test_a_method_that_forgets_its_return_is_named(tree, result):
    interface = tree.compile(f"interface I {{ enum E {{ A }} {result} getIt(); }}", strict=True)
    with pytest.raises((RemoteException, NullPointerException)) as raised:
        serve(interface, get_it=lambda: None).get_it()
    assert "Service.get_it returned None" in str(raised.value)


def test_other_type_errors_are_not_blamed_on_a_missing_return(tree):
    interface = tree.compile("interface I { int f(); int g(); }")
    service = serve(interface, f=lambda: "1", g=lambda: Parcel().write_int(None))
    for method in (service.f, service.g):
        with pytest.raises(RemoteException, match="cannot write") as raised:
            method()
        assert "returned None" not in str(raised.value)
