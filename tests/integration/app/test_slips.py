"""The mistakes of a first hour. Each gets a message that says what to do."""

import pytest
from support import sync as app

from binderpy import DeviceError, Parcel, RuntimeException, ServiceManager, aidl, rpc


def test_a_class_is_no_binder_and_nor_is_an_object_without_the_stub(tmp_path):
    class Sync(app.interface().Stub):
        pass

    class NoStub(app.interface()):
        pass

    for give in (Parcel().write_strong_binder, lambda root: rpc.RpcServer(tmp_path / "s", root)):
        with pytest.raises(TypeError, match=r"pass an instance, Sync\(\)"):
            give(Sync)
        with pytest.raises(TypeError, match=r"NoStub must extend ISync\.Stub"):
            give(NoStub())


def test_a_host_and_port_in_one_string_is_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"for TCP, pass \('localhost', 5000\)"):
        rpc.connect("localhost:5000")


@pytest.mark.parametrize(
    ("name", "root", "advice"),
    [
        ("IFoo", "aidl", "did you mean a.b.IFoo"),
        ("a.c.IFoo", "aidl", "did you mean a.b.IFoo"),
        ("a.b.IFoo", "aidl/a", "the root to include is {}/aidl$"),
        ("a.b.IFoo", "aidl/a/b", "the root to include is {}/aidl$"),
        ("a.b.IFoo", ".", "the root to include is {}/aidl$"),
    ],
)
def test_a_wrong_package_or_root_is_put_right(tmp_path, name, root, advice):
    (tmp_path / "aidl/a/b").mkdir(parents=True)
    (tmp_path / "aidl/a/b/IFoo.aidl").write_text("package a.b; interface IFoo {}")
    with pytest.raises(aidl.AidlError, match=advice.format(tmp_path)):
        aidl.load(name, include=[tmp_path / root])


@pytest.mark.device_expects("crash")
def test_an_absolute_import_of_a_neighbour(device, tmp_path):
    (tmp_path / "AndroidManifest.xml").write_text(
        '<manifest xmlns:android="http://schemas.android.com/apk/res/android" package="a.b">'
        '<application><service android:name=".Main"/></application></manifest>'
    )
    (tmp_path / "neighbour.py").touch()
    (tmp_path / "main.py").write_text("import neighbour")
    device.install(tmp_path)
    with pytest.raises((DeviceError, RuntimeException), match=r"from \. import neighbour"):
        device.bind("a.b/.Main")


def test_a_daemon_that_adds_another_name_than_it_provides(device, tmp_path, monkeypatch):
    script = tmp_path / "hal.py"
    script.write_text(
        "from binderpy import Binder, ServiceManager\n"
        "ServiceManager.add_service('calc', Binder())\n"
        "Binder.join_thread_pool()\n"
    )

    def time_is_up_once_it_is_added(*_):
        monkeypatch.undo()
        ServiceManager.wait_for_service("calc")
        return []

    monkeypatch.setattr("binderpy.device.daemon_control.wait_readable", time_is_up_once_it_is_added)
    with pytest.raises(DeviceError, match=r"added meanwhile: calc\)"):
        device.start_daemon(script, provides="calk")
