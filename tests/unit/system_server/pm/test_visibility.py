import pytest
from support.packages import defines, intent_filter, uses

from binderpy import Binder, ComponentName, IllegalArgumentException, Intent, PackageManager
from system_server.pm.failures import PackageFailure

BOOT = "android.intent.action.BOOT_COMPLETED"
WEB = '<category android:name="C"/><data android:scheme="https" android:host="*.example.com"'
SERVER = f"""
<service android:name=".S" android:exported="true">{intent_filter("A")}</service>
<service android:name=".Private" android:exported="false">{intent_filter("PRIVATE")}</service>
<receiver android:name=".R" android:exported="true">{intent_filter(BOOT)}</receiver>
<activity android:name=".Main" android:exported="true">
    {intent_filter("VIEW", f'{WEB} android:port="8" android:path="/only"/>')}
    {intent_filter("SEND", '<data android:mimeType="image/png"/>')}
</activity>
<provider android:name=".P" android:authorities="one;two" android:exported="true"/>
<provider android:name=".Q" android:authorities="private" android:exported="false"/>
"""


def asks(inner):
    return f"<queries>{inner}</queries>"


def intent(action, more="", **data):
    attributes = " ".join(f'android:{name}="{value}"' for name, value in data.items())
    named = f'<action android:name="{action}"/>' if action else ""
    return asks(f"<intent>{named}{more}<data {attributes}/></intent>")


@pytest.fixture
def advice(monkeypatch):
    lines = []
    monkeypatch.setattr("binderpy.os.log.Log.w", lambda tag, text: lines.append(text))
    return lines


@pytest.fixture
def server(world, advice):
    return world.install("com.a", SERVER, defines("com.a.USE", "normal"), target_sdk=34)


@pytest.mark.parametrize(
    ("top", "seen"),
    [
        ("", False),
        (uses("android.permission.QUERY_ALL_PACKAGES"), True),
        (uses("com.a.USE"), True),
        (asks('<package android:name="com.a"/>'), True),
        (asks('<package android:name="com.other"/>'), False),
        (asks('<provider android:authorities="zero;two"/>'), True),
        (asks('<provider android:authorities="private"/>'), False),
        (intent("A"), True),
        (intent("*"), True),
        (intent("B"), False),
        (intent("PRIVATE"), False),
        (intent(BOOT), False),
        (intent("A", scheme="https"), False),
        (intent("VIEW"), False),
        (intent("VIEW", scheme="https"), False),
        (intent("VIEW", scheme="https", host="www.example.com"), True),
        (intent("VIEW", scheme="https", host="example.org"), False),
        (intent("VIEW", '<category android:name="C"/>', scheme="*", host="*"), True),
        (intent("VIEW", '<category android:name="D"/>', scheme="*", host="*"), False),
        (intent("SEND"), False),
        (intent("SEND", mimeType="image/*"), True),
        (intent("", mimeType="*/*"), True),
        (intent("SEND", mimeType="text/plain"), False),
    ],
)
def test_what_a_manifest_lets_its_app_see(world, server, top, seen):
    uid = world.install("com.b", "", top, target_sdk=30)
    assert world.packages.hides(uid, "com.a") != seen


def test_who_is_never_limited_and_what_is_never_hidden(world, server):
    old = world.install("com.old", target_sdk=29)
    shared = 'android:sharedUserId="com.shared"'
    uid = world.install("com.b", attributes=shared, target_sdk=34, signer="com.a")
    world.install("com.c", attributes=shared, target_sdk=34, signer="com.a")
    world.install("com.system", signer="platform")
    assert not any(world.packages.hides(each, "com.a") for each in (0, 1000, 2000, old))
    hidden = [name for name in world.installer.table.packages if world.packages.hides(uid, name)]
    assert hidden == ["com.a", "com.old"]  # One signer is not enough.


def test_to_the_package_manager_a_hidden_package_is_not_installed(
    world, server, advice, monkeypatch
):
    uid, packages = world.install("com.b", target_sdk=34), world.packages
    monkeypatch.setattr(Binder, "get_calling_uid", lambda: uid)
    assert packages.get_package_info("com.a") is packages.get_application_info("com.a") is None
    assert packages.get_service_info(ComponentName("com.a", "com.a.S")) is None
    assert packages.resolve_service(Intent("A")) is packages.get_name_for_uid(server) is None
    assert (packages.get_package_uid("com.a"), packages.get_packages_for_uid(server)) == (-1, [])
    assert packages.check_signatures("com.a", "com.b") == PackageManager.SIGNATURE_UNKNOWN_PACKAGE
    listed = [app.package_name for app in packages.get_installed_applications(0, "")]
    assert listed == ["android", "com.android.shell", "com.b"]
    with pytest.raises(IllegalArgumentException, match="Unknown package"):
        packages.get_application_enabled_setting("com.a")
    (line,) = advice
    assert packages.explain_unresolved("service", Intent("A")) == line
    assert '<queries><package android:name="com.a"/></queries>' in line


def test_a_hidden_service_is_not_found_until_its_app_has_used_one_of_ours(world, server):
    uid = world.install("com.b", SERVER.partition("<provider")[0], target_sdk=34)
    world.bind("com.b/.S")
    client = world.process("com.b/.S")
    assert world.start(by=client) is None
    assert not world.bind(by=client).bound
    assert world.logged("Unable to start service .* U=0: not found")

    old = world.install("com.old", '<service android:name=".S"/>')
    world.bind("com.old/.S")
    world.bind("com.b/.S", by=world.process("com.old/.S"))
    assert not world.packages.hides(uid, "com.old")
    assert world.packages.hides(server, "com.old") and not world.packages.hides(old, "com.b")


def test_broadcasts_and_activity_starts_reach_a_hidden_package_and_only_a_result_reveals(
    world, server
):
    world.install("com.b", '<activity android:name=".B"/>', target_sdk=34)
    world.send(world.intent("R"), by="com.b")
    assert world.received["R"]
    world.launch("com.b/.B")
    world.push("Main")
    assert world.stacks() == ["B Main"] and world.packages.hides(server, "com.b")
    world.finish()
    world.push("Main", request_code=1)
    assert not world.packages.hides(server, "com.b")


@pytest.mark.parametrize(
    ("top", "problem"),
    [
        (intent(""), "either an action or data"),
        (intent("A", '<action android:name="B"/>'), "at most one action"),
        (intent("A", '<data android:scheme="a"/>', scheme="b"), "at most one data scheme"),
        (asks("<package/>"), "does not specify android:name"),
    ],
)
def test_a_malformed_query_fails_the_install(packages, top, problem):
    with pytest.raises(PackageFailure, match=f"AndroidManifest.xml:1: .*{problem}"):
        packages.add("com.b", "", top)


@pytest.mark.parametrize(
    ("target", "top", "seen"),
    [(34, "", False), (34, asks('<package android:name="com.a"/>'), True), (29, "", True)],
)
def test_an_isolated_process_sees_what_its_app_sees(
    world, server, advice, monkeypatch, target, top, seen
):
    isolated = '<service android:name=".S" android:exported="true" android:isolatedProcess="true"/>'
    owner = world.install("com.b", isolated, top, target_sdk=target)
    world.bind("com.b/.S")
    uid, packages = world.record("com.b/.S").app.uid, world.packages
    assert uid != owner
    monkeypatch.setattr(Binder, "get_calling_uid", lambda: uid)
    listed = [app.package_name for app in packages.get_installed_applications(0, "")]
    assert "com.b" in listed and ("com.a" in listed) == seen
    assert (packages.get_package_info("com.a") is not None) == seen
    if not seen:
        assert "hidden from com.b" in packages.explain_unresolved("service", Intent("A"))
