"""What a service asks of the PackageManager about itself and its neighbours."""

import pytest
from support.packages import intent_filter, uses, write_app

from binderpy import (
    ActivityInfo,
    ApplicationInfo,
    ComponentName,
    Device,
    IllegalArgumentException,
    Intent,
    PackageInfo,
    PackageManager,
    PermissionGroupInfo,
)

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
FINE, COARSE = (f"android.permission.ACCESS_{word}_LOCATION" for word in ("FINE", "COARSE"))
SHOP_TOP = f"""
<permission-group android:name="shop.MONEY" android:description="Costs money"/>
<permission android:name="shop.PAY" android:label="Pay" android:permissionGroup="shop.MONEY"/>
<uses-permission android:name="shop.PAY" android:usesPermissionFlags="neverForLocation"/>
{uses(INTERNET, FINE)}
"""
LAUNCHER = '<category android:name="android.intent.category.LAUNCHER"/>'
EDITS = intent_filter("MENU", '<action android:name="EDIT"/>')
SHOP = f"""
<activity android:name=".Main" android:launchMode="singleTop" android:label="Front">
    {intent_filter(Intent.ACTION_MAIN, LAUNCHER)}{intent_filter("MENU")}
</activity>
<activity android:name=".Edit">{EDITS}</activity>
<activity android:name=".EditToo">{EDITS}</activity>
<activity-alias android:name=".Alias" android:targetActivity=".Main"/>
<service android:name=".S" android:permission="shop.PAY">{intent_filter("SERVE")}</service>
<receiver android:name=".R">{intent_filter("HEAR")}</receiver>
<provider android:name=".P" android:authorities="shop"/>
<provider android:name=".Early" android:authorities="early" android:initOrder="5"/>
<provider android:name=".Apart" android:authorities="apart" android:process=":apart"/>
<provider android:name=".Off" android:authorities="off" android:enabled="false"/>
"""


def short_names(items):
    return [item.name.rpartition(".")[2] for item in items]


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
        shop = write_app(
            root, "com.shop", SHOP, SHOP_TOP, 'android:name=".App" android:label="@string/title"'
        )
        (shop / "res/values").mkdir(parents=True)
        (shop / "res/values/strings.xml").write_text(
            '<resources><string name="title">The Shop</string></resources>'
        )
        device.install(shop, stand_ins=True, target_sdk=30)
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
    assert (infos[0].name, infos[0].group) == (INTERNET, None)
    assert short_names(infos[1:]) == ["RECORD_AUDIO", "MODIFY_PHONE_STATE", "SYSTEM_ALERT_WINDOW"]
    assert infos[1].group == "android.permission-group.UNDEFINED"
    assert infos[3].get_protection_flags() & infos[3].PROTECTION_FLAG_APPOP
    for ask in pm.get_permission_info, pm.get_package_info:
        with pytest.raises(PM.NameNotFoundException):
            ask("com.absent")


def test_what_is_installed_and_what_resolves(device, pm, run):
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
    run("startservice com.a/.S")
    assert len(pm.query_intent_activities(running)) == 1
    run("force-stop com.a")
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


@pytest.mark.parametrize("listed", [False, True])
def test_a_package_is_described_as_its_manifest_has_it(pm, listed):
    flags = ALL | PM.GET_PERMISSIONS | PM.GET_META_DATA
    infos = pm.get_installed_packages(flags) if listed else [pm.get_package_info("com.shop", flags)]
    (info,) = (each for each in infos if each.package_name == "com.shop")
    (listed_app,) = (
        each
        for each in pm.get_installed_applications(PM.GET_META_DATA)
        if each.name == "com.shop.App"
    )
    for app in info.application_info, listed_app:
        assert (app.name, app.load_label(pm), app.enabled) == ("com.shop.App", "The Shop", True)
        assert app.package_name == app.process_name == "com.shop"
        kept = app.FLAG_SYSTEM | ApplicationInfo.FLAG_INSTALLED | ApplicationInfo.FLAG_HAS_CODE
        assert app.flags & kept == 0x800004

    assert info.requested_permissions == ["shop.PAY", INTERNET, FINE, COARSE]
    assert info.requested_permissions_flags == [0x10002, 2, 0, 4]
    assert PackageInfo.REQUESTED_PERMISSION_NEVER_FOR_LOCATION == 0x10000
    assert PackageInfo.REQUESTED_PERMISSION_IMPLICIT == 4
    (pay,) = info.permissions
    assert (pay.load_label(pm), pay.group, pay.protection_level) == ("Pay", "shop.MONEY", 0)

    assert short_names(info.activities) == ["Main", "Edit", "EditToo", "Alias"]
    main, (service,), (receiver,) = info.activities[0], info.services, info.receivers
    assert (main.task_affinity, main.launch_mode) == ("com.shop", ActivityInfo.LAUNCH_SINGLE_TOP)
    for each in main, service, receiver:
        assert (each.enabled, each.exported, each.package_name) == (True, True, "com.shop")
    assert service.permission == "shop.PAY"
    provider = info.providers[0]
    assert (provider.enabled, provider.exported) == (True, False)
    assert (provider.package_name, provider.authority) == ("com.shop", "shop")


def test_a_missing_label_falls_back_to_the_apps_and_then_to_a_name(pm):
    activities = pm.get_package_info("com.shop", ALL).activities
    assert [each.load_label(pm) for each in activities] == [
        "Front",
        "The Shop",
        "The Shop",
        "Front",
    ]
    assert [each.non_localized_label for each in activities[:2]] == ["Front", None]
    assert pm.get_service_info(named("S")).load_label(pm) == "com.a.S"
    apps = [pm.get_application_info(name) for name in ("com.shop", "com.b")]
    assert [pm.get_application_label(app) for app in apps] == ["The Shop", "com.b"]


def test_single_facts_of_an_app(pm):
    app = pm.get_application_info("com.shop")
    assert pm.get_activity_info(named("Main", "com.shop")).name == "com.shop.Main"
    assert pm.get_service_info(named("S", "com.shop")).name == "com.shop.S"
    assert pm.get_receiver_info(named("R", "com.shop")).name == "com.shop.R"
    assert pm.get_packages_for_uid(app.uid) == [pm.get_name_for_uid(app.uid)] == ["com.shop"]
    assert pm.get_package_gids("com.shop") == [3003]
    assert pm.get_launch_intent_for_package("com.shop").get_action() == Intent.ACTION_MAIN
    assert pm.get_target_sdk_version("com.shop") == app.target_sdk_version == 30
    assert pm.is_safe_mode() is False
    with pytest.raises(PM.NameNotFoundException):
        pm.get_target_sdk_version("com.absent")


def test_permission_groups(pm):
    group = pm.get_permission_group_info("shop.MONEY")
    assert isinstance(group, PermissionGroupInfo)
    assert (group.name, group.package_name) == ("shop.MONEY", "com.shop")
    assert group.load_description(pm) == group.non_localized_description == "Costs money"
    assert {"MONEY", "CAMERA"} < set(short_names(pm.get_all_permission_groups()))
    assert short_names(pm.query_permissions_by_group("shop.MONEY", PM.GET_META_DATA)) == ["PAY"]
    assert pm.query_permissions_by_group("android.permission-group.CAMERA") == []
    loose = short_names(pm.query_permissions_by_group(None))
    assert ("INTERNET" in loose, "PAY" in loose) == (True, False)
    for ask in pm.get_permission_group_info, pm.query_permissions_by_group:
        with pytest.raises(PM.NameNotFoundException):
            ask("shop.ABSENT")


def test_the_holders_of_permissions(pm):
    def holders(permissions, flags=0):
        infos = pm.get_packages_holding_permissions(permissions, flags)
        return {each.package_name: each.requested_permissions for each in infos}

    found = holders([FINE, INTERNET])
    assert found["com.shop"] == found["com.a"] == [INTERNET]
    assert "com.b" not in found
    assert "com.shop" not in holders([FINE])  # It is requested, and not granted.
    assert holders([INTERNET], PM.GET_PERMISSIONS)["com.shop"][0] == "shop.PAY"
    assert holders([]) == {}


def test_queries_for_each_kind_of_component(pm):
    def found(query, action):
        return short_names(each.get_component_info() for each in query(Intent(action)))

    assert found(pm.query_intent_activities, "MENU") == ["Main", "Edit", "EditToo"]
    assert found(pm.query_intent_services, "SERVE") == ["S"]
    assert found(pm.query_broadcast_receivers, "HEAR") == ["R"]
    uid = pm.get_package_uid("com.shop")
    assert short_names(pm.query_content_providers("com.shop", uid)) == ["Early", "P"]
    assert pm.query_content_providers("com.shop", uid + 1) == []
    everything = pm.query_content_providers(None, 0, PM.MATCH_DISABLED_COMPONENTS)
    assert {"com.a.data", "apart", "off"} < {each.authority for each in everything}


def test_a_menu_of_activities_has_no_repeats_and_omits_its_caller(pm):
    def menu(caller, specifics=None):
        caller = named(caller, "com.shop")
        entries = pm.query_intent_activity_options(caller, specifics, Intent("MENU"))
        assert not any(each.filter for each in entries)
        names = short_names(each.activity_info for each in entries)
        return [(name, each.specific_index) for name, each in zip(names, entries, strict=True)]

    assert menu("Other") == [("Main", -1), ("Edit", -1)]
    assert menu("Main") == [("Edit", -1)]
    assert menu("Other", [None, Intent("NOBODY"), Intent("EDIT")]) == [("Edit", 2), ("Main", -1)]
    second = Intent().set_component(named("EditToo", "com.shop"))
    assert menu("Main", [second]) == [("EditToo", 0), ("Edit", -1)]
