import random

import pytest
from support.packages import defines, uses
from support.providers import EXPORTED, provider

from binderpy import ApplicationExitInfo, SecurityException
from system_server.am.providers.dump import dump_providers
from system_server.pm.failures import PackageFailure
from system_server.pm.package_parser import parse_package
from system_server.pm.package_table import PackageTable
from system_server.pm.xml_reader import read_xml

DEPENDS = r"Killing \d+:com.b/.*depends on provider com.a/.P in dying proc com.a \(adj {}\)"


def test_any_start_creates_the_processs_enabled_providers_by_their_order(world):
    world.client(
        "com.a",
        provider("Low", 'android:initOrder="-1"', authority="l")
        + provider("Plain", authority="p")
        + provider("High", 'android:initOrder="5"', authority="h")
        + provider("Off", 'android:enabled="false"', authority="o")
        + provider("Far", 'android:process=":far"', authority="f"),
    )
    assert world.named().providers == ["High", "Plain", "Low"]
    assert world.get(authority="o") is None and world.get(authority="unknown") is None


def test_a_client_starts_a_stopped_package_and_waits_for_the_provider(world):
    world.install("com.a", provider(authority="a;alias"))
    world.packages.set_package_stopped_state("com.a", True)
    first = world.get()
    assert first.provider is None and world.answers[0].provider is not None
    assert world.logged(r"Start proc .* for content provider \{com.a/com.a.P\}")
    assert world.packages.saved_marks == [("com.a", False)]
    assert world.get(authority="alias").provider is world.answers[0].provider
    assert "s2 u0" in dump_providers(world.providers, []).text


@pytest.mark.parametrize("multiprocess", [True, False])
def test_a_multiprocess_provider_is_made_by_each_process_of_its_uid(world, multiprocess):
    attributes = f'{EXPORTED} android:process=":far" android:multiprocess="{multiprocess}"'
    own = world.client("com.a", provider(attributes=attributes))
    assert (world.get(own).connection is None) == multiprocess
    assert world.get(world.client()).connection is not None


def test_a_process_that_does_not_publish_in_ten_seconds_is_killed(world):
    world.install("com.a", provider())
    stable, unstable = world.client(), world.client("com.c")
    world.hang_in = {"publish"}
    world.get(stable), world.get(unstable, stable=False)
    world.advance(9.9)
    assert world.named() and world.answers == []
    record = world.named().record
    world.advance(0.2)
    assert world.logged("Killing .*com.a/.*timeout publishing content providers")
    assert record.exit_reason.value[0] == ApplicationExitInfo.REASON_INITIALIZATION_FAILURE
    assert (world.named(), stable.alive, unstable.alive) == (None, False, True)
    assert world.answers == [None]


def test_with_no_client_waiting_a_process_may_take_its_time(world):
    world.hang_in = {"publish"}
    process = world.client("com.a", provider())
    world.advance(15)
    assert process.alive


@pytest.mark.parametrize(("crash", "starts"), [(None, 4), ("ValueError", 2)])
def test_a_death_before_publishing_is_retried_three_times_unless_it_is_bad(world, crash, starts):
    world.install("com.a", provider())
    client = world.client()
    world.hang_in = {"publish"}
    world.get(client), world.get(stable=False)
    for _ in range(starts):
        assert client.alive and world.answers == []
        world.kill_named(crash=crash)
    assert (world.named(), client.alive, world.answers) == (None, False, [None])


def test_a_providers_death_kills_only_the_clients_with_a_stable_reference(world):
    world.install("com.a", provider())
    stable, unstable, released = (world.client(f"com.{name}") for name in "bcd")
    world.install("com.e", "", "", 'android:persistent="true"', signer="platform")
    info = world.packages.get_application_info("com.e")
    name = world.intent().get_component()
    world.run(world.processes.start_process_locked("com.e", info, "added application", name))
    persistent = world.named("com.e")
    world.get(stable), world.get(unstable, stable=False), world.get(persistent)
    world.put_back(world.get(released))
    world.kill_named()
    assert [each.alive for each in (stable, unstable, released, persistent)] == [0, 1, 1, 1]
    assert world.logged(DEPENDS.format(0))
    assert stable.record.exit_reason.value[0] == ApplicationExitInfo.REASON_DEPENDENCY_DIED
    world.advance(60)
    assert world.named() is None  # Nothing restarts it.


def test_a_force_stop_kills_stable_clients_and_restarts_nothing(world):
    world.install("com.a", provider())
    client = world.client()
    world.hang_in = {"publish"}
    world.get(client)
    world.force_stop()
    assert not client.alive and world.named() is None and world.logged(DEPENDS.format(500))


def test_a_provider_has_its_clients_priority_and_loses_it_in_steps(world):
    world.install("com.a", provider())
    client = world.client()
    holder = world.get(client, stable=False)
    assert world.adj_of() == 500
    world.launch("com.b/.A")
    assert world.adj_of() == 0
    world.put_back(holder, stable=False)
    for seconds, adj in ((5.9, 0), (0.2, 700), (19.8, 700), (0.2, 900)):
        world.advance(seconds)
        assert world.adj_of() == adj


def test_a_cached_client_does_not_keep_a_provider(world):
    world.install("com.a", provider())
    client = world.client()
    holder = world.get(client)
    world.stop("com.b/.S")
    world.put_back(holder)
    world.advance(6.1)
    assert world.adj_of() == 900


def test_a_provider_that_has_shown_ui_gets_nothing_from_a_background_client(world):
    world.client("com.a", provider())
    world.stop()
    world.named().record.has_shown_ui = True
    world.get(world.client())
    assert world.adj_of() == 900


BOTH = f'{EXPORTED} android:readPermission="p.R" android:writePermission="p.W"'
PATH = '<path-permission android:pathPrefix="/x" android:readPermission="p.X"/>'


@pytest.mark.parametrize(
    ("attributes", "held", "denial"),
    [
        ("", "p.R", r"that is not exported from UID \d+$"),
        (BOTH, "p.none", "requires p.R or p.W$"),
        (BOTH, "p.W", None),
        (BOTH, "p.X", None),
        (f'{EXPORTED} android:readPermission="p.R"', "p.none", None),
    ],
)
def test_any_one_permission_reaches_an_exported_provider(world, attributes, held, denial):
    defined = "".join(defines(f"p.{name}", "normal") for name in "RWX")
    world.install("com.a", provider("P", attributes, PATH), defined)
    client = world.client(top=uses(held))
    if denial is None:
        assert world.get(client).connection
    else:
        with pytest.raises(SecurityException, match=f"opening provider com.a.P from .*{denial}"):
            world.get(client)
        assert world.named() is None


def test_an_authority_is_unknown_to_an_app_that_cannot_see_its_package(world):
    world.install("com.a", provider())
    queries = '<queries><provider android:authorities="a"/></queries>'
    assert world.get(world.client(target_sdk=30)) is None
    assert world.get(world.client("com.c", top=queries, target_sdk=30)).connection


def test_using_a_provider_makes_the_client_visible_to_it(world):
    uid = world.install("com.a", provider(), target_sdk=30)
    client = world.client()
    assert world.packages.hides(uid, "com.b")
    world.get(client)
    assert not world.packages.hides(uid, "com.b")


def test_two_packages_cannot_install_one_authority(packages):
    packages.add("com.a", provider(authority="a;shared"))
    packages.add("com.a", provider(authority="a;shared"))
    with pytest.raises(PackageFailure, match=r"CONFLICTING_PROVIDER.* shared .* used by com\.a"):
        packages.add("com.b", provider(authority="b;shared"))
    packages.add("com.a", provider(authority="a"))
    packages.add("com.b", provider(authority="b;shared"))


@pytest.mark.parametrize(
    "text",
    [
        '<provider android:name=".P"/>',
        provider(attributes='android:initOrder="first"'),
        provider(children='<grant-uri-permission android:pathAdvancedPattern="[a"/>'),
        provider(authority="taken"),
    ],
)
def test_what_an_install_refuses_still_opens_on_a_stored_device(packages, tmp_path, text):
    first = packages.add("com.a", provider(authority="taken"))
    with pytest.raises(PackageFailure):
        packages.add("com.b", text)
    manifest = read_xml(str(tmp_path / "com.b" / "AndroidManifest.xml"))
    setting = first.setting._replace(name="com.b", namespace="com.b", manifest=manifest)
    table = PackageTable([first, parse_package(setting, "")[0]])
    assert list(table.packages["com.b"].components["provider"]) == ["com.b.P"]
    assert table.authorities["taken"].package_name == "com.a"


@pytest.mark.parametrize("seed", range(8))
def test_every_wait_ends_and_nothing_is_left_whatever_happens(world, seed):
    choices, names = random.Random(seed), ["com.a", "com.b", "com.c"]
    for name in names:
        world.install(name, provider(authority=name))
    world.auto_run, held, waits = False, [], 0
    for _ in range(300):
        name, step = choices.choice(names), choices.randrange(8)
        app = world.named(choices.choice(names))
        client = app if app and app.record.thread and step else world.shell
        if step < 3:
            stable = choices.random() < 0.5
            answer = world.answers.append if client is world.shell else lambda _: None
            holder = world.providers.get_content_provider_locked(
                client.record, name, stable, answer
            )
            if holder.connection:
                held.append((holder, stable))
                waits += client is world.shell and holder.provider is None
        elif step == 3 and held:
            world.put_back(*held.pop(choices.randrange(len(held))))
        elif step == 4 and app:
            world.die(app) if choices.random() < 0.7 else world.force_stop(name)
        else:
            world.run_one(choices.randrange(9))
    world.auto_run = True
    world.run()
    world.advance(30)
    assert len(world.answers) == waits
    for name in names:
        world.force_stop(name)
    assert not world.providers.by_name and not world.shell.record.provider_clients
