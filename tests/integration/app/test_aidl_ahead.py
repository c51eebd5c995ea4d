"""An app's AIDL is compiled before its process starts."""

from support.packages import write_app

from binderpy import Device

SERVICE = """
import sys
from binderpy import Binder, Service, aidl

class Work(Service):
    def on_bind(self, intent):
        sys.modules["binderpy.aidl.compiler"] = None  # An import of it now fails.
        print("size", aidl.load("com.a.IWork").SIZE)
        return Binder()
"""


def test_an_app_finds_its_aidl_compiled_after_an_install_and_after_an_edit(tmp_path):
    app = write_app(tmp_path, "com.a", '<service android:name=".Work"/>')
    (app / "work.py").write_text(SERVICE)
    (folder := app / "aidl/com/a").mkdir(parents=True)
    (folder / "IBroken.aidl").write_text("interface {")  # Only a load of it would fail.
    (folder / "IWork.aidl").write_text("package com.a; interface IWork { const int SIZE = 1; }")
    with Device() as device:
        device.install(app)
        device.unbind(device.bind("com.a/.Work"))
        device.wait_for_log("size 1$")
        device.kill("com.a")
        (folder / "IWork.aidl").write_text("package com.a; interface IWork { const int SIZE=22; }")
        device.bind("com.a/.Work")
        device.wait_for_log("size 22$")
