"""Which component an Intent means."""

import pytest
from support.packages import intent_filter

from binderpy import ComponentName, Intent, PackageManager, Uri
from system_server.pm import resolver

DEFAULT = '<category android:name="android.intent.category.DEFAULT"/>'


def declare(kind, name, *filters, attributes=""):
    return f'<{kind} android:name="{name}" {attributes}>{"".join(filters)}</{kind}>'


def named(text):
    return Intent().set_component(ComponentName.unflatten_from_string(text))


def found(packages, intent, kind="service", **options):
    answers = resolver.query(packages.table, kind, intent, **options)
    return [a.get_component_info().get_component_name().flatten_to_short_string() for a in answers]


def test_a_component_bypasses_filters_and_a_package_limits_them(packages):
    for name in "com.a", "com.b":
        packages.add(name, declare("service", ".S", intent_filter("A")))
    assert found(packages, named("com.b/.S").set_action("other")) == ["com.b/.S"]
    assert found(packages, Intent("A")) == ["com.a/.S", "com.b/.S"]
    assert found(packages, Intent("A").set_package("com.b")) == ["com.b/.S"]
    assert found(packages, named("com.b/.S"), "receiver") == []


def test_an_intent_with_no_action_needs_a_type_a_scheme_or_a_package(packages):
    typed = intent_filter("A", '<data android:mimeType="text/*"/>')
    packages.add(
        "com.a", declare("service", ".S", intent_filter()) + declare("service", "T", typed)
    )
    assert found(packages, Intent()) == []
    assert found(packages, Intent().set_type("text/plain")) == ["com.a/.T"]
    assert found(packages, Intent().set_package("com.a")) == ["com.a/.S"]


def test_only_the_default_flag_asks_for_the_default_category(packages):
    plain = declare("activity", ".Plain", intent_filter("A"))
    packages.add("com.a", plain + declare("activity", ".D", intent_filter("A", DEFAULT)))
    only = PackageManager.MATCH_DEFAULT_ONLY
    assert found(packages, Intent("A"), "activity") == ["com.a/.D", "com.a/.Plain"]
    assert found(packages, Intent("A"), "activity", flags=only) == ["com.a/.D"]


def test_ranking_is_by_priority_default_quality_system_and_name(packages):
    scheme, host = '<data android:scheme="s"/>', '<data android:host="h"/>'
    for name, more, priority, signer in [
        ("com.b", "", 0, None),
        ("com.a", "", 0, None),
        ("com.system", "", 0, "platform"),
        ("com.w_quality", host, 0, None),
        ("com.x_default", DEFAULT, 0, None),
        ("com.y_priority", "", 1, None),
    ]:
        text = intent_filter("A", scheme + more, f'android:priority="{priority}"')
        packages.add(name, declare("service", ".S", text), signer=signer)
    order = [name[4:-3] for name in found(packages, Intent("A", Uri.parse("s://h")))]
    assert order == ["y_priority", "x_default", "w_quality", "system", "a", "b"]


def test_an_apps_activity_cannot_raise_its_priority(packages):
    high = intent_filter(attributes='android:priority="9"')
    packages.add("com.a", declare("activity", ".A", high))
    assert resolver.query(packages.table, "activity", Intent("A"))[0].priority == 0


def test_a_component_answers_once_and_only_while_enabled(packages):
    twice = intent_filter("A") * 2
    off = declare("service", ".Off", twice, attributes='android:enabled="false"')
    packages.add("com.a", declare("service", ".On", twice) + off)
    packages.add("com.b", declare("service", ".S", twice), application='android:enabled="false"')
    assert found(packages, Intent("A")) == ["com.a/.On"]
    assert found(packages, named("com.a/.Off")) == []
    assert len(found(packages, Intent("A"), flags=PackageManager.MATCH_DISABLED_COMPONENTS)) == 3


def test_a_stopped_package_is_skipped_only_by_filters_and_on_request(packages):
    packages.add("com.a", declare("receiver", ".R", intent_filter("A")))
    exclude = Intent.FLAG_EXCLUDE_STOPPED_PACKAGES
    for intent, count in [
        (Intent("A"), 1),
        (Intent("A").add_flags(exclude), 0),
        (Intent("A").add_flags(exclude | Intent.FLAG_INCLUDE_STOPPED_PACKAGES), 1),
        (named("com.a/.R").add_flags(exclude), 1),
    ]:
        assert len(found(packages, intent, "receiver", stopped={"com.a"})) == count


@pytest.mark.parametrize(
    ("intent", "explanation"),
    [
        (named("com.a/.SyncServce"), "Did you mean com.a/.net.SyncService?"),
        (named("com.a/.SyncService"), "Did you mean com.a/.net.SyncService?"),
        (named("com.aa/.net.SyncService"), "not installed. Did you mean com.a/.net.SyncService?"),
        (named("org.other/.Thing"), "not installed. See `amctl install`."),
        (named("com.a/.Main"), "declared as <activity>, not as <service>"),
        (named("com.a/.Off"), "`amctl pm enable com.a/.Off`"),
        (named("com.a/.Zzz"), "It has com.a/.net.SyncService, com.a/.Off."),
        (Intent("com.a.SYNK"), "Did you mean com.a.SYNC?"),
        (Intent("com.a.SYNC").add_category("C"), "but not that category"),
        (Intent("com.a.SYNC", Uri.parse("s:x")), "but not that data"),
        (Intent(), "no component and no action"),
    ],
)
def test_a_miss_is_explained(packages, intent, explanation):
    text = declare("service", ".net.SyncService", intent_filter("com.a.SYNC"))
    text += declare("service", ".Off", attributes='android:enabled="false"')
    packages.add("com.a", text + declare("activity", ".Main"))
    assert found(packages, intent) == []
    assert explanation in resolver.explain_unresolved(packages.table, "service", intent)
