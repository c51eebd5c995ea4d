"""The permissions that a request brings with it, and who sees a permission group."""

import pytest
from support.packages import Packages, uses

from binderpy import Binder
from system_server.pm.package_queries import PackageQueries


@pytest.mark.parametrize(
    ("asked", "target", "implied"),
    [
        ("ACCESS_FINE_LOCATION", 29, "ACCESS_COARSE_LOCATION"),
        ("ACCESS_FINE_LOCATION", 28, "ACCESS_COARSE_LOCATION ACCESS_BACKGROUND_LOCATION"),
        ("ACCESS_FINE_LOCATION ACCESS_COARSE_LOCATION", 34, ""),
        ("BLUETOOTH", 30, "BLUETOOTH_SCAN BLUETOOTH_CONNECT BLUETOOTH_ADVERTISE"),
        ("BLUETOOTH", 31, ""),
        ("WRITE_EXTERNAL_STORAGE", 33, "READ_EXTERNAL_STORAGE"),
    ],
)
def test_a_split_permission_requests_its_parts(tmp_path, asked, target, implied):
    asked, implied = (
        [f"android.permission.{w}" for w in text.split()] for text in (asked, implied)
    )
    package = Packages(tmp_path).add(top=uses(*asked), target_sdk=target)
    assert package.requested == asked + implied
    assert list(package.request_flags.values()) == [0] * len(asked) + [4] * len(implied)


def test_an_app_may_say_that_it_has_no_code(tmp_path):
    app = Packages(tmp_path).add(application='android:hasCode="false"').application
    assert not app.flags & app.FLAG_HAS_CODE


@pytest.mark.parametrize(("target", "seen"), [(29, True), (30, False)])
def test_a_hidden_package_hides_its_groups_and_providers(tmp_path, monkeypatch, target, seen):
    packages = Packages(tmp_path)
    top = '<permission-group android:name="a.G"/><permission android:name="a.LOOSE"/>'
    packages.add("com.a", '<provider android:name=".P" android:authorities="a"/>', top)
    uid = packages.add("com.b", target_sdk=target).uid
    monkeypatch.setattr(Binder, "get_calling_uid", lambda: uid)
    queries = PackageQueries(packages.table, set())
    assert bool(queries.get_permission_group_info("a.G")) is seen
    assert ("a.LOOSE" in [each.name for each in queries.query_permissions_by_group(None)]) is seen
    assert bool(queries.query_content_providers(None, 0)) is seen
