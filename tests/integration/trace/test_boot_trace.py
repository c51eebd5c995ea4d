"""`amctl trace -- boot`."""

from binderpy import Trace
from binderpy.amctl import main

AIDL = "package com.example; interface IEarly { void hello(int times); }"
DAEMON = """
from binderpy import *
data = Parcel()
data.write_interface_token("com.example.IEarly")
data.write_int(7)
ServiceManager.wait_for_service("hello").transact(1, data, None, Binder.FLAG_ONEWAY)
"""


def test_a_boot_has_layers_and_parcels_and_then_records_them_no_more(tmp_path):
    (tmp_path / "roots/com/example").mkdir(parents=True)
    (tmp_path / "roots/com/example/IEarly.aidl").write_text(AIDL)
    (tmp_path / "early.rc").write_text("service early /bin/early\n class hal\n oneshot\n")
    (tmp_path / "early.py").write_text(DAEMON)
    device, saved = tmp_path / ".device", tmp_path / "t.json"
    options = "--layers", "-I", tmp_path / "roots", "-o", saved
    line = "--device", device, "trace", *options, "--", "boot", "--vendor", tmp_path
    try:
        assert main.run(list(map(str, line))) == 0
        assert (device / "run/layers-on").read_bytes() == b"\0"
        assert list(device.glob("run/capture-*")) == []
    finally:
        main.run(["--device", str(device), "shutdown"])
    trace = Trace.load(saved).filter(layers=True)
    first = trace.find("IServiceManager.addService")[0]
    assert first.details["name"] == "package"
    assert "BR_TRANSACTION" in [event.name for event in trace if event.cause == first.id]
    assert trace.find("IEarly.hello")[0].details == {"times": 7}
