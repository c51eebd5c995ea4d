"""Uids, signers, and who holds a permission."""

import pytest
from support.packages import defines, uses

from binderpy import IllegalArgumentException, SecurityException
from system_server.pm.failures import PackageFailure
from system_server.pm.permissions import gids_of, may_access, uid_holds, with_grant

CAMERA, INTERNET = "android.permission.CAMERA", "android.permission.INTERNET"
SHARED = 'android:sharedUserId="com.shared"'


@pytest.mark.parametrize(
    ("level", "options", "held"),
    [
        ("normal", {}, True),
        ("dangerous", {"target_sdk": 22}, True),
        ("dangerous", {"target_sdk": 23}, False),
        ("dangerous", {"grant": True}, True),
        ("signature", {}, False),
        ("signature", {"grant": True}, False),
        ("signature", {"signer": "com.owner"}, True),
        ("signature|privileged", {}, False),
        ("signature|privileged", {"signer": "platform"}, True),
        ("signature|pre23", {"target_sdk": 22}, True),
        ("internal", {"signer": "com.owner"}, False),
    ],
)
def test_the_protection_level_decides(packages, level, options, held):
    packages.add("com.owner", top=defines("p.P", level))
    asker = packages.add("com.asker", top=uses("p.P"), **options)
    silent = packages.add("com.silent", **options)
    assert uid_holds(packages.table, asker.uid, "p.P") == held
    assert not uid_holds(packages.table, silent.uid, "p.P")


def test_a_permission_lasts_as_long_as_its_definition(packages):
    asker = packages.add("com.asker", top=uses("p.P"))
    assert not uid_holds(packages.table, asker.uid, "p.P")
    packages.add("com.owner", top=defines("p.P", "normal"))
    assert uid_holds(packages.table, asker.uid, "p.P")
    assert not uid_holds(packages.table.without("com.owner", False), asker.uid, "p.P")


def test_a_grant_does_not_carry_over_to_a_permission_redefined_as_signature(packages):
    packages.add("com.owner", top=defines("p.P", "dangerous"))
    asker = packages.add("com.asker", top=uses("p.P"), grant=True)
    packages.add("com.owner", top=defines("p.P", "signature"))
    assert not uid_holds(packages.table, asker.uid, "p.P")


def test_access_to_a_component(packages):
    owner = packages.add("com.owner", top=defines("p.P", "normal")).uid
    holder, other = packages.add("com.holder", top=uses("p.P")).uid, packages.add("com.other").uid

    def admitted(permission, exported):
        uids = [0, 1000, owner, holder, other, 2000]
        return [uid for uid in uids if may_access(packages.table, uid, permission, owner, exported)]

    assert admitted("p.P", False) == admitted(None, False) == [0, 1000, owner]
    assert admitted("p.P", True) == [0, 1000, owner, holder]
    assert admitted(None, True) == [0, 1000, owner, holder, other, 2000]


def test_a_grant_outlasts_an_update_while_it_is_requested(packages):
    app = packages.add(top=uses(CAMERA))
    packages.table = with_grant(packages.table, app, CAMERA, True)
    assert not uid_holds(with_grant(packages.table, app, CAMERA, False), app.uid, CAMERA)
    packages.add(top=uses(CAMERA))
    assert uid_holds(packages.table, app.uid, CAMERA)
    packages.add()
    packages.add(top=uses(CAMERA))
    assert not uid_holds(packages.table, app.uid, CAMERA)


@pytest.mark.parametrize(
    ("permission", "kind", "complaint"),
    [
        ("CAMERA", IllegalArgumentException, f"Unknown permission: CAMERA. Did you mean {CAMERA}"),
        ("android.permission.READ_SMS", SecurityException, "has not requested permission"),
        (INTERNET, SecurityException, "is not a changeable permission type"),
        (CAMERA, SecurityException, "targets an SDK below 23"),
    ],
)
def test_what_cannot_be_changed(packages, permission, kind, complaint):
    app = packages.add(top=uses(CAMERA, INTERNET), target_sdk=22)
    with pytest.raises(kind, match=complaint):
        with_grant(packages.table, app, permission, False)


def test_permissions_bring_gids(packages):
    with_net, without = packages.add("com.a", top=uses(INTERNET)), packages.add("com.b")
    assert gids_of(packages.table, with_net.uid) == [3003]
    assert gids_of(packages.table, without.uid) == []


def test_uids_count_up_stay_over_an_update_and_are_not_reused_at_once(packages):
    assert [packages.add(name).uid for name in ("a.a", "a.b", "a.a")] == [10000, 10001, 10000]
    packages.table = packages.table.without("a.b", keep_uid=False).without("a.a", keep_uid=True)
    assert [packages.add(name).uid for name in ("a.b", "a.a")] == [10002, 10000]


def test_a_shared_user_shares_its_uid_and_permissions(packages):
    first = packages.add("com.a", top=uses(INTERNET), attributes=SHARED)
    second = packages.add("com.b", attributes=SHARED)
    assert first.uid == second.uid
    assert uid_holds(packages.table, second.uid, INTERNET)
    assert packages.add("com.c", attributes='android:sharedUserId="android.uid.system"').uid == 1000


@pytest.mark.parametrize(
    ("name", "options", "code"),
    [
        ("com.b", {"top": defines("p.P", "normal")}, "DUPLICATE_PERMISSION"),
        ("com.b", {"attributes": SHARED, "signer": "x"}, "SHARED_USER_INCOMPATIBLE"),
        ("com.a", {"attributes": SHARED, "signer": "x"}, "UPDATE_INCOMPATIBLE"),
        ("com.a", {}, "UID_CHANGED"),
        ("com.android.shell", {}, "DUPLICATE_PACKAGE"),
    ],
)
def test_an_app_cannot_take_what_is_anothers(packages, name, options, code):
    packages.add("com.a", top=defines("p.P", "signature"), attributes=SHARED)
    with pytest.raises(PackageFailure, match=f"INSTALL_FAILED_{code}"):
        packages.add(name, **options)


def test_an_app_cannot_redefine_a_permission_of_the_platform(packages):
    app = packages.add(top=defines(CAMERA, "normal") + uses(CAMERA))
    assert not uid_holds(packages.table, app.uid, CAMERA)
    assert "the app's definition is ignored" in packages.warnings[0]
