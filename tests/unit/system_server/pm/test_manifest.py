"""What a source manifest means."""

import pytest
from support.packages import defines, intent_filter, manifest, uses, write_app

from binderpy import ActivityInfo, PermissionInfo, Uri
from system_server.pm.failures import PackageFailure


def infos(package, kind="service"):
    return [component.info for component in package.components[kind].values()]


def filters(package, kind="service"):
    return next(iter(package.components[kind].values())).filters


def service(attributes="", inside="", name=".S"):
    return f'<service android:name="{name}" {attributes}>{inside}</service>'


@pytest.mark.parametrize(
    ("written", "meant"),
    [(".S", "com.a.S"), ("S", "com.a.S"), ("org.b.S", "org.b.S"), (".O$I", "com.a.O$I")],
)
def test_class_names_are_completed(packages, written, meant):
    assert infos(packages.add("com.a", service(name=written)))[0].name == meant


def test_a_missing_package_is_asked_for_and_can_be_supplied(packages):
    with pytest.raises(PackageFailure, match=r"xml:1: <manifest> names no package.*--package"):
        packages.add(None, service())
    assert infos(packages.add(None, service(), package="com.b"))[0].name == "com.b.S"


def test_another_package_renames_the_app_and_not_its_classes(packages):
    (info,) = infos(packages.add("com.a", service('android:process=":p"'), package="com.debug"))
    assert (info.package_name, info.name) == ("com.debug", "com.a.S")
    assert info.process_name == "com.debug:p"


@pytest.mark.parametrize("name", ["app", "../x.y", "com..a", "com.1a", "a." + "b" * 300])
def test_a_bad_package_name_is_refused(packages, name):
    with pytest.raises(PackageFailure, match="BAD_PACKAGE_NAME"):
        packages.add("com.a", package=name)


def test_the_target_is_the_options_then_the_manifests_then_25(packages):
    declared = '<uses-sdk android:minSdkVersion="9" android:targetSdkVersion="19"/>'
    assert packages.add(top=declared, target_sdk=30).application.target_sdk_version == 30
    assert packages.add(top=declared).application.target_sdk_version == 19
    assert packages.add().application.target_sdk_version == 25


def test_only_children_of_application_are_components(packages):
    queries = '<queries><provider android:authorities="x"/><package android:name="b.c"/></queries>'
    inside = f"<!-- {service(name='.Commented')} --><uses-library/><novelty/>{service()}"
    package = packages.add("com.a", inside, queries + "<uses-feature/>" + service(name=".Outside"))
    assert [component.info.name for component in package.all_components()] == ["com.a.S"]
    assert "<service> is skipped" in packages.warnings[0]
    assert "xml:3: <novelty> is unknown" in packages.warnings[1]


def test_what_the_merger_removes_is_not_installed(packages):
    removed = '<uses-permission android:name="p.P" tools:node="remove"/>'
    components = service('tools:node="remove"', name=".Gone") + service('tools:node="merge"')
    package = packages.add("com.a", components, removed)
    assert [info.name for info in infos(package)] == ["com.a.S"]
    assert package.requested == []


def test_placeholders_are_filled_in_or_warned_of(packages):
    text = service('android:permission="${applicationId}.P" android:process="${where}"')
    (info,) = infos(packages.add("com.a", text, application='android:label="${label}"'))
    assert (info.permission, info.process_name) == ("com.a.P", "com.a")
    (warning,) = packages.warnings
    assert "--placeholder where=VALUE" in warning
    (info,) = infos(packages.add("com.a", text, placeholders={"where": ":far"}))
    assert (info.process_name, packages.warnings) == ("com.a:far", [])


def test_resources_come_from_an_option_then_the_best_values_folder(packages):
    folder = write_app(packages.root, "com.a", service('android:enabled="@bool/on"'))
    assert infos(packages.install(folder))[0].enabled
    assert "the default applies" in packages.warnings[0]
    for values, value in ("values", "true"), ("values-v21", "false"), ("values-v99", "true"):
        (folder / "res" / values).mkdir(parents=True)
        text = f'<resources><bool name="on">{value}</bool></resources>'
        (folder / "res" / values / "bools.xml").write_text(text)
    assert not infos(packages.install(folder))[0].enabled
    assert infos(packages.install(folder, placeholders={"@bool/on": "True"}))[0].enabled


@pytest.mark.parametrize(
    ("own", "apps", "expected"),
    [
        ("", "", "com.a"),
        ("", "org.media", "org.media"),
        (":x", "org.media", "com.a:x"),
        ("org.shared", "", "org.shared"),
        ("system", "", "system"),
    ],
)
def test_a_components_process(packages, own, apps, expected):
    text = service(f'android:process="{own}"')
    package = packages.add("com.a", text, application=f'android:process="{apps}"')
    assert infos(package)[0].process_name == expected


def test_a_services_flags(packages):
    attributes = 'android:isolatedProcess="true" android:foregroundServiceType="dataSync|camera"'
    (info,) = infos(packages.add("com.a", service(attributes)))
    assert (info.isolated_process, info.stop_with_task) == (True, False)
    assert info.foreground_service_type == 0x41


def test_exported_defaults_to_having_a_filter(packages):
    text = service(name=".Plain") + service(inside=intent_filter())
    text += service('android:exported="false"', intent_filter(), ".Shut")
    assert [info.exported for info in infos(packages.add("com.a", text))] == [False, True, False]


def test_from_target_31_a_filter_needs_exported_stated(packages):
    packages.add("com.a", service(inside=intent_filter()), target_sdk=30)
    packages.add("com.a", service(), target_sdk=31)
    with pytest.raises(PackageFailure, match=r"xml:3: com\.a\.S: Targeting S\+"):
        packages.add("com.a", service(inside=intent_filter()), target_sdk=31)


@pytest.mark.parametrize(("target", "exported"), [(16, True), (17, False)])
def test_a_provider_is_listed_with_its_own_defaults(packages, target, exported):
    guards = 'android:permission="p.A" android:readPermission="p.R"'
    text = f'<provider android:name=".P" android:authorities="a" {guards}/>'
    (info,) = infos(packages.add("com.a", text, target_sdk=target), "provider")
    assert (info.exported, info.read_permission, info.write_permission) == (exported, "p.R", "p.A")


def test_a_component_takes_the_applications_permission_unless_its_own_is_empty(packages):
    text = service() + service('android:permission=""', name=".Open")
    package = packages.add("com.a", text, application='android:permission="p.APP"')
    assert [info.permission for info in infos(package)] == ["p.APP", None]


def test_an_alias_runs_as_its_target_with_its_own_filters_and_permission(packages):
    target = '<activity android:name=".A" android:process=":ui" android:launchMode="singleTop"/>'
    alias = (
        f'<activity-alias android:name=".B" android:targetActivity=".A">{intent_filter()}'
        "</activity-alias>"
    )
    package = packages.add("com.a", target + alias, application='android:permission="p.APP"')
    first, second = infos(package, "activity")
    assert (first.exported, first.permission) == (False, "p.APP")
    assert (second.exported, second.permission) == (True, None)
    assert (second.target_activity, second.process_name) == ("com.a.A", "com.a:ui")
    assert second.launch_mode == ActivityInfo.LAUNCH_SINGLE_TOP
    with pytest.raises(PackageFailure, match="not declared before it"):
        packages.add("com.a", alias + target)
    assert infos(packages.add("com.a", alias, stand_ins=True), "activity")[0].name == "com.a.B"


@pytest.mark.parametrize(
    ("written", "level"),
    [("", 0), ("dangerous", 1), ("privileged|signature", 0x12), ("signatureOrSystem", 0x12)],
)
def test_protection_levels(packages, written, level):
    others = '<permission-tree android:name="p.t"/><permission-group android:name="p.g"/>'
    (permission,) = packages.add(top=defines("p.P", written) + others).permissions.values()
    assert isinstance(permission, PermissionInfo)
    assert permission.protection_level == level


def test_which_requests_count(packages):
    top = uses("p.A", "p.A") + '<uses-permission-sdk-23 android:name="p.B"/>'
    for name, limit in ("p.OLD", 33), ("p.C", 34):
        top += f'<uses-permission android:name="{name}" android:maxSdkVersion="{limit}"/>'
    assert packages.add(top=top).requested == ["p.A", "p.B", "p.C"]


def test_filters_stay_apart_and_may_lack_an_action(packages):
    inside = intent_filter("A", attributes='android:priority="-5"') + intent_filter("A")
    found = filters(packages.add("com.a", service(inside=inside + "<intent-filter/>")))
    assert [(f.actions, f.priority) for f in found] == [(["A"], -5), (["A"], 0), ([], 0)]


def test_data_elements_are_pooled_and_a_pattern_is_unescaped_once(packages):
    data = (
        '<data android:scheme="file"/><data android:scheme="content" android:host="*"/>'
        r'<data android:pathPattern=".*\\.hprof"/>'
    )
    (found,) = filters(packages.add("com.a", service(inside=intent_filter("A", data))))
    assert found.paths[0].get_path() == r".*\.hprof"
    assert found.match_data(None, "file", Uri.parse("file://h/heap.hprof")) > 0
    assert found.match_data(None, "file", Uri.parse("file://h/heap.txt")) < 0


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("<service/>", "does not specify android:name"),
        ('<service name=".S"/>', "does not specify android:name"),
        (service(name="my-service"), "is not a class name"),
        (service('android:exported="yes"'), "must be true or false"),
        (service('android:process="remote"'), "Invalid process name remote"),
        (service('android:process=":"'), "Invalid process name"),
        (service('android:foregroundServiceType="fast"'), 'no value "fast"'),
        (service(inside=intent_filter(attributes='android:priority="high"')), "32-bit integer"),
        (service(inside=intent_filter("A", '<data android:mimeType="text"/>')), "MIME type"),
        (service(inside=intent_filter("A", '<data android:pathAdvancedPattern="["/>')), "pattern"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_line(packages, text, complaint):
    with pytest.raises(PackageFailure, match=rf"com\.a/AndroidManifest\.xml:3: .*{complaint}"):
        packages.add("com.a", text)


def test_a_wrong_folder_is_explained(packages):
    with pytest.raises(PackageFailure, match="no such folder"):
        packages.install(packages.root / "missing")
    main = packages.root / "app/src/main"
    main.mkdir(parents=True)
    (main / "AndroidManifest.xml").write_text(manifest())
    with pytest.raises(PackageFailure, match=r"has no AndroidManifest\.xml; .*src/main has one"):
        packages.install(packages.root)
