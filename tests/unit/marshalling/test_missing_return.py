"""A service's method that forgets to return its result."""

import pytest
from support.aidl import Tree, serve

from binderpy import NullPointerException, Parcel, RemoteException


@pytest.fixture
def tree(tmp_path):
    return Tree(tmp_path / "aidl")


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
