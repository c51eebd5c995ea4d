"""What a service asks of the PackageManager about itself and its neighbours."""

import pytest
from support.packages import intent_filter, uses, write_app

from binderpy import ComponentName, Device, IllegalArgumentException, Intent, PackageManager

PM = PackageManager
META = "".join(
    f'<meta-data android:name="{name}" android:value="{value}"/>'
    for name, value in {
        "s": "foo",
        "b": "true",
        "i": "100",
        "c": "#ff000000",
        "f": "1.5",
        "short": "#0a8",
    }.items()
)
PARTS = {
    "activity": 'android:name=".A" android:exported="true"',
    "service": 'android:name=".S" android:exported="true"',
    "receiver": 'android:name=".R" android:exported="true"',
    "provider": 'android:name=".P" android:authorities="com.a.data"',
}
COMPONENTS = META + "".join(
    f"<{tag} {rest}>{META}{intent_filter() * (tag != 'provider')}</{tag}>"
    for tag, rest in PARTS.items()
)
ALL = PM.GET_ACTIVITIES | PM.GET_SERVICES | PM.GET_RECEIVERS | PM.GET_PROVIDERS
INTERNET = "android.permission.INTERNET"


def named(letter, package="com.a"):
    return ComponentName(package, f"{package}.{letter}")


@pytest.fixture(scope="module")
def device(tmp_path_factory):
    with Device() as device:
        root = tmp_path_factory.mktemp("apps")
        device.install(
            write_app(root, "com.a", COMPONENTS, uses(INTERNET)), stand_ins=True, signer="us"
        )
        device.install(write_app(root, "com.b"), signer="us")
        yield device


@pytest.fixture
def pm(device):
    return device.context.get_package_manager()


@pytest.mark.parametrize("flags", [0, PM.GET_META_DATA])
def test_meta_data_comes_only_when_it_is_asked_for(pm, flags):
    info = pm.get_package_info("com.a", ALL | flags)
    items = [*info.activities, *info.services, *info.receivers, *info.providers]
    items += [info.application_info, pm.get_application_info("com.a", flags)]
    for kind in PARTS:
        items.append(getattr(pm, f"get_{kind}_info")(named(kind[0].upper()), flags))
    assert len(items) == 10
    for item in items:
        if not flags:
            assert item.meta_data is None
            continue
        data = item.meta_data
        assert (data.get_string("s"), data.get_boolean("b")) == ("foo", True)
        assert (data.get_int("i"), data.get_int("c"), data.get_float("f")) == (100, -1 << 24, 1.5)
        assert data.get_int("short") == 0xFF00AA88 - 2**32


def test_signatures_permissions_and_uids(pm):
    uid = pm.get_package_uid
    for other, answer in {"com.a": 0, "com.b": 0, "android": PM.SIGNATURE_NO_MATCH}.items():
        assert pm.check_signatures("com.a", other) == answer, other
        assert pm.check_signatures(uid("com.a"), uid(other)) == answer, other
    assert pm.check_signatures("com.a", "com.absent") == PM.SIGNATURE_UNKNOWN_PACKAGE
    assert [pm.check_permission(INTERNET, name) for name in ("com.a", "com.b")] == [0, -1]
    assert (uid("android"), uid("com.a")) == (1000, pm.get_application_info("com.a").uid)
    infos = [
        pm.get_permission_info(f"android.permission.{name}")
        for name in ("INTERNET", "RECORD_AUDIO", "MODIFY_PHONE_STATE", "SYSTEM_ALERT_WINDOW")
    ]
    assert [each.get_protection() for each in infos] == [0, 1, 2, 2]
    assert infos[3].get_protection_flags() & infos[3].PROTECTION_FLAG_APPOP
    for ask in pm.get_permission_info, pm.get_package_info:
        with pytest.raises(PM.NameNotFoundException):
            ask("com.absent")


def test_what_is_installed_and_what_resolves(device, pm):
    apps = {each.package_name: each.application_info for each in pm.get_installed_packages()}
    assert [apps[name].flags & apps[name].FLAG_SYSTEM for name in ("com.b", "android")] == [0, 1]
    (own,) = (each for each in pm.get_installed_applications() if each.package_name == "com.a")
    assert (own.enabled, own.process_name) == (True, "com.a")
    explicit = Intent("A").set_component(named("A"))
    assert pm.resolve_activity(explicit, PM.MATCH_DEFAULT_ONLY).activity_info.name == "com.a.A"
    assert pm.resolve_service(Intent("A").set_component(named("S"))).service_info.name == "com.a.S"
    assert pm.resolve_content_provider("com.a.data").name == "com.a.P"

    running = Intent("A").add_flags(Intent.FLAG_EXCLUDE_STOPPED_PACKAGES)
    assert pm.query_intent_activities(running) == []
    device.shell("startservice com.a/.S")
    assert len(pm.query_intent_activities(running)) == 1
    device.shell("force-stop com.a")
    assert pm.query_intent_activities(running) == []


def test_an_enabled_setting_goes_when_an_update_drops_its_component(device, pm, tmp_path):
    on, service = PM.COMPONENT_ENABLED_STATE_ENABLED, named("S", "com.c")
    device.install(write_app(tmp_path, "com.c", '<service android:name=".S"/>'), stand_ins=True)
    pm.set_application_enabled_setting("com.c", on, PM.DONT_KILL_APP)
    pm.set_component_enabled_setting(service, on, PM.DONT_KILL_APP)
    assert pm.get_application_enabled_setting("com.c") == on
    assert pm.get_component_enabled_setting(service) == on
    device.install(write_app(tmp_path, "com.c"))
    assert pm.get_component_enabled_setting(service) == PM.COMPONENT_ENABLED_STATE_DEFAULT
    with pytest.raises(IllegalArgumentException):
        pm.get_application_enabled_setting("com.absent")
