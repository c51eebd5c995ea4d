import json

import pytest
from support.components import activity
from support.paths import ROOT
from support.providers import EXPORTED, provider

from binderpy import ClipData, IllegalStateException, Intent, SecurityException, Uri
from system_server.am.providers import uri_grants
from system_server.am.providers.uri_grants import PERSISTABLE, PREFIX, READ, WRITE, UriGrants
from system_server.core.package_change import PackageChange

GRANTING = 'android:grantUriPermissions="true"'
DOC = Uri.parse("content://a/docs/1")


@pytest.fixture
def owner(world):
    process = world.client("com.a", provider(attributes=GRANTING))
    world.client()
    return process


def uid(world, package="com.b"):
    return world.packages.get_package_uid(package)


def grant(world, uri=DOC, flags=READ, by="com.a", to="com.b"):
    if needed := world.grants.check_grant_locked(uid(world, by), to, uri, flags):
        world.grants.grant_locked(needed)


def holds(world, uri=DOC, flags=READ, package="com.b"):
    return world.grants.check_locked(uid(world, package), uri, flags)


def carrying(world, name):
    return world.intent(name).set_data(DOC).add_flags(READ)


def test_a_grant_opens_one_uri_of_a_private_provider_in_one_mode(world, owner):
    grant(world)
    assert holds(world) and world.get(world.named("com.b")).connection
    assert not holds(world, flags=WRITE) and not holds(world, Uri.parse(f"{DOC}/part"))


def test_a_prefix_grant_covers_whole_segments_and_a_revoke_ends_all_below(world, owner):
    grant(world, Uri.parse("content://a/docs"), READ | PREFIX)
    assert holds(world) and not holds(world, Uri.parse("content://a/docs2"))
    world.grants.revoke_locked(uid(world, "com.a"), None, Uri.parse("content://a"), READ)
    assert not holds(world)


@pytest.mark.parametrize(
    ("children", "denial"),
    [
        ("", "does not allow granting of Uri permissions"),
        ('<grant-uri-permission android:pathPrefix="/other"/>', "of permission to path of Uri"),
        ('<grant-uri-permission android:pathPattern="/docs/.*"/>', None),
    ],
)
def test_the_provider_must_allow_the_grant(world, children, denial):
    world.install("com.a", provider("P", "", children)), world.install("com.b")
    if denial:
        with pytest.raises(SecurityException, match=denial):
            grant(world)
    else:
        grant(world)
    assert holds(world) == (denial is None)


def test_only_who_has_access_can_pass_it_on_or_revoke_it(world, owner):
    world.install("com.c")
    with pytest.raises(SecurityException, match="does not have permission to content://a/docs/1"):
        grant(world, by="com.b", to="com.c")
    grant(world), grant(world, by="com.b", to="com.c")
    world.grants.revoke_locked(uid(world, "com.c"), None, DOC, READ)
    assert holds(world) and not holds(world, package="com.c")


def test_the_system_grants_nothing_and_who_has_access_is_granted_nothing(world, owner):
    grant(world, by="android")
    world.install("com.c", provider(authority="c", attributes=EXPORTED))
    grant(world, Uri.parse("content://c/1"), by="com.c")
    assert world.grants.held_by(uid(world)) == []


@pytest.mark.parametrize("stopped", ["com.a", "com.b"])
def test_a_force_stop_of_either_package_ends_a_grant_unless_it_was_taken(world, owner, stopped):
    other = Uri.parse("content://a/other")
    grant(world, flags=READ | PERSISTABLE), grant(world, other)
    with pytest.raises(SecurityException, match="No persistable permission grants found"):
        world.grants.take_persistable_locked(uid(world), other, READ, 0)
    world.grants.take_persistable_locked(uid(world), DOC, READ, 0)
    world.force_stop(stopped)
    assert holds(world) and not holds(world, other)

    world.grants = UriGrants(world, world.packages)  # As after a reboot.
    assert holds(world)
    world.grants.package_changed_locked(PackageChange("removed", stopped, uid(world, stopped)))
    assert not holds(world) and not UriGrants(world, world.packages).held_by(uid(world))


def test_the_stored_sample_opens(world, owner):
    sample = json.loads((ROOT / "tests/stored/urigrants-1.json").read_text())
    assert sample["format"] <= uri_grants.FORMAT.version
    world.store.save(uri_grants.FORMAT, "com.b", sample["records"])
    world.grants = UriGrants(world, world.packages)
    assert holds(world) and not holds(world, flags=WRITE)
    world.grants.release_persistable_locked(uid(world), Uri.parse("content://a/docs"), READ)
    assert not holds(world)


def test_grants_are_limited_and_the_oldest_persistent_one_is_dropped(world, owner, monkeypatch):
    monkeypatch.setattr(uri_grants, "MAX_PERSISTED", 2)
    monkeypatch.setattr(uri_grants, "MAX_GRANTS", 3)
    uris = [Uri.parse(f"content://a/{number}") for number in range(3)]
    for time, uri in enumerate(uris):
        grant(world, uri, READ | PERSISTABLE)
        world.grants.take_persistable_locked(uid(world), uri, READ, time)
    with pytest.raises(IllegalStateException, match="already holds 3 URIs"):
        grant(world)
    world.force_stop()
    assert [holds(world, uri) for uri in uris] == [False, True, True]


def test_a_start_grants_its_uri_until_it_is_stopped(world, owner):
    world.start(carrying(world, "com.b/.S"), by=owner)
    world.start("com.b/.S")
    world.stop_self(1, "com.b/.S")
    assert holds(world)
    world.stop_self(2, "com.b/.S")
    assert not holds(world)
    world.start(carrying(world, "com.b/.S"), by=owner)
    world.stop("com.b/.S")
    assert not holds(world)


def test_an_intent_grants_the_uris_of_its_clip_too(world, owner):
    inner = Uri.parse("content://a/inner")
    clip = ClipData.new_raw_uri("files", DOC)
    clip.add_item(ClipData.Item(Intent().set_data(inner)))
    intent = world.intent("com.b/.S").add_flags(READ)
    intent.set_clip_data(clip)
    world.start(intent, by=owner)
    assert holds(world) and holds(world, inner)


def test_binds_and_broadcasts_grant_nothing(world, owner):
    world.bind(carrying(world, "com.b/.S"), by=owner)
    world.send(Intent("X").set_data(DOC).add_flags(READ), by="com.a")
    assert not holds(world)


def test_an_activity_holds_its_intents_uri_and_its_results_for_its_life(world, owner):
    world.launch("A")
    world.push(carrying(world, "com.b/.A"))
    assert holds(world)
    world.finish()
    assert not holds(world)

    world.install("com.c", activity("A"))
    world.launch("com.c/.A")
    world.push("A", request_code=1)
    result = Intent().set_data(DOC).add_flags(READ)
    world.run(world.activities.supervisor.finish_and_resume_locked(world.top, -1, result))
    assert holds(world, package="com.c")
    world.finish()
    assert not holds(world, package="com.c")


def test_a_start_whose_grant_is_refused_leaves_no_record(world, owner):
    world.bind("com.b/.S")
    stranger = world.process("com.b/.S")
    intent = carrying(world, "com.c/.S")
    world.install("com.c", '<service android:name=".S" android:exported="true"/>')
    with pytest.raises(SecurityException, match="does not have permission"):
        world.start(intent, by=stranger)
    assert world.record("com.c/.S") is None
