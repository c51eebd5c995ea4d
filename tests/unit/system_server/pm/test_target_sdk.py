import pytest
from support.packages import intent_filter, uses, write_app

from system_server.pm.failures import PackageFailure
from system_server.pm.target_sdk import explain_target

TYPED = '<service android:name=".S" android:foregroundServiceType="dataSync"/>'


def names(target):
    return f'<uses-sdk android:targetSdkVersion="{target}"/>'


@pytest.mark.parametrize(
    ("components", "top", "target", "said"),
    [
        ("", uses("android.permission.INTERNET"), 25, "25 is assumed"),
        ("", '<uses-sdk android:minSdkVersion="25"/>', 25, "25 is assumed"),
        ("", '<uses-sdk android:minSdkVersion="26"/>', 34, "android:minSdkVersion"),
        ("", "<queries/>", 34, "34 is assumed, because it has <queries>"),
        ("", uses("android.permission.POST_NOTIFICATIONS"), 34, "POST_NOTIFICATIONS"),
        (TYPED, "", 34, "android:foregroundServiceType"),
    ],
)
def test_a_manifest_with_no_target_shows_its_age(packages, components, top, target, said):
    setting = packages.add("com.a", components, top).setting
    assert setting.target_sdk == target
    assert said in explain_target(setting)


def test_only_a_modern_build_has_no_package_attribute(packages, tmp_path):
    setting = packages.install(write_app(tmp_path, None), package="com.a").setting
    assert setting.target_sdk == 34
    assert "no package attribute" in explain_target(setting)


def test_a_given_target_is_kept_for_as_long_as_the_manifest_names_none(packages):
    installs = [("", 33), ("", None), ("", None), (names(28), None), ("", None), (names(28), 30)]
    settings = [packages.add(top=top, target_sdk=given).setting for top, given in installs]
    assert [each.target_sdk for each in settings] == [33, 33, 33, 28, 25, 30]
    assert [bool(explain_target(each)) for each in settings] == [0, 1, 1, 0, 1, 0]


def test_only_a_named_target_refuses_a_filter_with_no_exported(packages):
    components = f'<service android:name=".F">{intent_filter()}</service>{TYPED}'
    assert packages.add("com.a", components).setting.target_sdk == 34
    assert "--target-sdk 30" in packages.warnings[0]
    with pytest.raises(PackageFailure, match=r"Targeting S\+"):
        packages.add("com.a", components, target_sdk=34)
