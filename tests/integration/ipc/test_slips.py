"""Common slips with AIDL interfaces get advice."""

import copy

import pytest
from support.remote import store_interface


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
