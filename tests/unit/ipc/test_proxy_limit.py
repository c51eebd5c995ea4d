from types import SimpleNamespace

import pytest
from support.parcels import written

from binderpy.ipc import binder_proxy


def table_of(uid, monkeypatch):
    monkeypatch.setattr(binder_proxy, "MAX_APP_PROXIES", 3)
    state = SimpleNamespace(uid=uid, ended="", post=lambda message: None)
    state.proxies = binder_proxy.ProxyTable(state)
    return lambda handle: written(
        "strong_binder", state.proxies.proxy_for(handle, 1)
    ).read_strong_binder()


def test_an_app_may_hold_only_so_many_proxies_at_once(monkeypatch):
    receive = table_of(10_000, monkeypatch)
    for handle in range(1, 10):
        receive(handle)
    held = [receive(handle) for handle in (1, 2, 3)]
    assert receive(1) is held[0]
    with pytest.raises(AssertionError, match="too many entries: 4"):
        receive(4)


def test_a_daemon_may_hold_more(monkeypatch):
    receive = table_of(1000, monkeypatch)
    assert len({receive(handle) for handle in range(1, 10)}) == 9
