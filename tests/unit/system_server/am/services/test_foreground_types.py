import pytest
from support.packages import uses

from binderpy import (
    ForegroundServiceStartNotAllowedException,
    IllegalArgumentException,
    InvalidForegroundServiceTypeException,
    MissingForegroundServiceTypeException,
    Notification,
    SecurityException,
    StartForegroundCalledOnStoppedServiceException,
)
from system_server.core.privileges import BOOT_ALLOWANCE

DATA_SYNC, LOCATION, SHORT = 1, 8, 0x800


def install(world, types, permissions="", target=34, grant=True):
    """In `permissions`, _X stands for FOREGROUND_SERVICE_X."""
    names = [f"FOREGROUND_SERVICE{n}" if n[0] == "_" else n for n in permissions.split()]
    top = uses(*(f"android.permission.{name}" for name in ["FOREGROUND_SERVICE", *names]))
    typed = types and f'android:foregroundServiceType="{types}"'
    services = f'<service android:name=".S" {typed}/><service android:name=".Other"/>'
    uid = world.install("com.a", services, top, target_sdk=target, grant=grant)
    world.add_channel()
    return uid


def promote(world, type=-1):
    world.set_foreground(1, Notification(channel_id="work"), type=type)


@pytest.mark.parametrize(
    ("types", "permissions", "target", "asked", "result"),
    [
        ("", "", 33, -1, 0),
        ("camera", "", 33, -1, 0x40),
        ("dataSync|camera", "_DATA_SYNC", 34, DATA_SYNC, DATA_SYNC),
        ("dataSync|shortService", "_DATA_SYNC", 34, -1, DATA_SYNC),
        ("shortService", "", 34, -1, SHORT),
        ("location", "_LOCATION ACCESS_COARSE_LOCATION", 34, -1, LOCATION),
        ("connectedDevice", "_CONNECTED_DEVICE NFC", 34, -1, 0x10),
        ("specialUse|mediaProcessing", "_SPECIAL_USE", 34, -1, 0x40002000),
    ],
)
def test_types_that_are_accepted(world, types, permissions, target, asked, result):
    install(world, types, permissions, target)
    world.start(foreground=True)
    promote(world, asked)
    assert (world.record().is_foreground, world.record().foreground_type) == (True, result)


@pytest.mark.parametrize(
    ("types", "permissions", "target", "asked", "error", "text"),
    [
        ("camera", "", 29, LOCATION, IllegalArgumentException, 'not a subset.*"location.camera"'),
        ("", "", 34, -1, MissingForegroundServiceTypeException, "android:foregroundServiceType"),
        ("dataSync", "_DATA_SYNC", 34, 0, InvalidForegroundServiceTypeException, "type none"),
        ("mediaProcessing", "", 34, -1, InvalidForegroundServiceTypeException, "type unknown"),
        ("dataSync", "", 34, -1, SecurityException, "Add <uses-permission.*_DATA_SYNC"),
        ("dataSync|health", "_DATA_SYNC _HEALTH", 34, -1, SecurityException, "BODY_SENSORS"),
        ("camera", "_CAMERA CAMERA", 34, -1, SecurityException, "pm grant"),
        ("phoneCall", "_PHONE_CALL", 34, -1, SecurityException, "MANAGE_OWN_CALLS"),
    ],
)
def test_types_that_are_refused(world, types, permissions, target, asked, error, text):
    install(world, types, permissions, target, grant=False)
    world.start(foreground=True)
    with pytest.raises(error, match=text):
        promote(world, asked)
    assert not world.record().is_foreground
    (line,) = world.logged(text)
    assert "\n" not in line


@pytest.mark.parametrize("always", ["", "ACCESS_BACKGROUND_LOCATION"])
def test_an_allow_list_does_not_give_what_is_granted_only_while_in_use(world, always):
    uid = install(world, "location", f"_LOCATION ACCESS_FINE_LOCATION {always}")
    world.processes.allow_lists.allow_locked(uid, BOOT_ALLOWANCE)
    world.start("Other")
    world.start(by=world.process("Other"), foreground=True)
    if always:
        promote(world)
    else:
        with pytest.raises(SecurityException, match="only while the app is in use"):
            promote(world)
    assert world.record().is_foreground == bool(always)


@pytest.fixture
def short(world):
    install(world, "shortService|dataSync", "_DATA_SYNC")
    world.start(foreground=True)
    promote(world, SHORT)
    world.take()
    return world


def test_a_short_service_is_told_then_demoted_then_blamed(short):
    short.advance(179.9)
    assert (short.take(), short.adj()) == ([], 226)
    short.advance(5)
    assert (short.take(), short.adj()) == (["onTimeout(1)"], 226)
    short.advance(5)
    assert (short.anrs, short.adj()) == ([], 500)
    short.advance(0.2)
    (anr,) = short.anrs
    assert "SHORT_SERVICE did not stop within a timeout" in anr


@pytest.mark.parametrize("end", ["stop", "stop_foreground", "death"])
def test_a_short_service_that_ends_in_time_hears_no_more(short, end):
    {
        "stop": short.stop,
        "stop_foreground": lambda: short.set_foreground(0),
        "death": short.kill_host,
    }[end]()
    short.advance(3600)
    assert not short.anrs and short.take() == ([] if end == "death" else ["onDestroy"])


@pytest.mark.parametrize("exempt", [False, True])
def test_only_an_exempt_app_can_make_the_time_longer(short, exempt):
    short.advance(100)
    if exempt:
        short.processes.allow_lists.allow_locked(short.record().app_info.uid, BOOT_ALLOWANCE)
    promote(short, SHORT)
    short.advance(81)
    assert short.take() == ([] if exempt else ["onTimeout(1)"])


def test_a_short_service_exempts_nothing(short):
    short.advance(60)
    with pytest.raises(ForegroundServiceStartNotAllowedException):
        promote(short, DATA_SYNC)


def test_a_short_service_must_be_started(world):
    install(world, "shortService")
    world.bind()
    with pytest.raises(StartForegroundCalledOnStoppedServiceException):
        promote(world)
