"""What Android would refuse and binderpy allows: it works, and the log says what to add."""

import pytest
from support.am import World
from support.packages import defines, intent_filter, uses, write_app
from support.probe import FOLDER, MAIN, PACKAGE, IProbe, evaluate, logged

from binderpy import Notification, ServiceInfo

FOREGROUND = "android.permission.FOREGROUND_SERVICE"
SERVER = f'<service android:name=".S" android:exported="true">{intent_filter("A")}</service>'


def queries(tag, name):
    element = f'<{tag} android:name="{name}"/>'
    return f"<queries>{element if tag == 'package' else f'<intent>{element}</intent>'}</queries>"


@pytest.mark.parametrize(
    ("top", "target", "hidden"),
    [
        ("", 30, True),
        ("", 29, False),
        (queries("package", "com.a"), 34, False),
        (queries("package", "com.other"), 34, True),
        (queries("action", "A"), 34, False),
        (queries("action", "B"), 34, True),
        (uses("android.permission.QUERY_ALL_PACKAGES"), 34, False),
        (uses("com.a.USE"), 34, False),
    ],
)
def test_which_packages_android_would_hide(tmp_path, top, target, hidden):
    world = World(tmp_path)
    world.install("com.a", SERVER, defines("com.a.USE", "normal"))
    uid = world.install("com.b", "", top, target_sdk=target)
    asked = [
        world.packages.visibility.warning(world.installer.table, uid, name, "no")
        for name in ("com.a", "com.a", "com.b", "android", "com.absent")
    ]
    assert [bool(each) for each in asked] == [hidden, False, False, False, False]


def test_a_service_sees_its_clients(tmp_path):
    world = World(tmp_path)
    server = world.install("com.a", SERVER, target_sdk=34)
    world.install("com.b", SERVER)
    world.start("com.b/.S")
    world.bind(by=world.process("com.b/.S"))
    assert not world.packages.visibility.warning(world.installer.table, server, "com.b", "no")


@pytest.mark.parametrize(
    ("declared", "asked", "target", "permission", "refusal"),
    [
        ("", -1, 33, "", None),
        ("", -1, 34, "", "MissingForegroundServiceTypeException"),
        ("dataSync", 0, 34, "", "InvalidForegroundServiceTypeException"),
        ("dataSync", -1, 34, "", f"SecurityException.* {FOREGROUND}_DATA_SYNC.$"),
        ("dataSync|camera", 1, 34, "_DATA_SYNC", None),
        ("shortService", -1, 34, "", None),
        ("camera", ServiceInfo.FOREGROUND_SERVICE_TYPE_LOCATION, 29, "", '"location.camera"'),
    ],
)
def test_foreground_service_types(tmp_path, declared, asked, target, permission, refusal):
    world = World(tmp_path)
    types = declared and f'android:foregroundServiceType="{declared}"'
    top = uses(FOREGROUND, FOREGROUND + permission)
    world.install("com.a", f'<service android:name=".S" {types}/>', top, target_sdk=target)
    world.bind()
    for _ in range(2):
        foreground = world.services.foreground
        foreground.set_service_foreground_locked(world.record(), 1, Notification(), 0, asked)
    assert world.record().is_foreground
    assert len(world.logged(f"Android would refuse.*{refusal or ''}")) == bool(refusal)


def test_a_real_app_is_served_and_warned_once_for_each_package(device, tmp_path):
    device.install(FOLDER, target_sdk=34)
    device.install(write_app(tmp_path, "com.a", SERVER), stand_ins=True)
    device.install(write_app(tmp_path, "com.b"))
    code = """from binderpy import Intent, PackageManager
started = [service.start_service(Intent("A").set_package("com.a")) for _ in range(2)]
[str(started[1]), PackageManager().get_package_info("com.b", 0).package_name]"""
    assert evaluate(device.bind(MAIN, IProbe), code) == ["ComponentInfo{com.a/com.a.S}", "com.b"]
    start, query = (line for line in logged(device, "PackageManager") if "would hide" in line)
    assert f"com.a from {PACKAGE}" in start and "startService would return null" in start
    assert '<queries><package android:name="com.b"/></queries>' in query

    device.install(FOLDER, target_sdk=34)
    evaluate(device.bind(MAIN, IProbe), code)
    assert sum("would hide" in line for line in logged(device, "PackageManager")) == 4
