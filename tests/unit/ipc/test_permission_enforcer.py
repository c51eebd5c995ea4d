"""The enforcer's hand-written calls must agree with the system's AIDL."""

import os
from types import SimpleNamespace

import pytest
from support.aidl import serve

from binderpy import Binder, SecurityException
from binderpy.ipc import permission_enforcer
from binderpy.os.interfaces.i_permission_controller import IPermissionController
from binderpy.os.interfaces.i_service_manager import IServiceManager


@pytest.fixture
def services(monkeypatch):
    by_name = {}
    manager = serve(IServiceManager, check_service=by_name.get)
    state = SimpleNamespace(context_object=manager.as_binder)
    monkeypatch.setattr(permission_enforcer, "ProcessState", SimpleNamespace(self=lambda: state))
    return by_name


def test_the_permission_service_is_asked_about_the_caller(services):
    granted = ("my.READ", os.getpid(), Binder.get_calling_uid())
    controller = serve(IPermissionController, check_permission=lambda *asked: asked == granted)
    services["permission"] = controller.as_binder()
    assert permission_enforcer.caller_has("my.READ")
    assert not permission_enforcer.caller_has("my.WRITE")


def test_access_is_denied_without_a_permission_service(services):
    with pytest.raises(SecurityException, match="no permission service"):
        permission_enforcer.caller_has("my.READ")
