import pytest
from support.packages import defines, intent_filter, uses

from binderpy import Intent, SecurityException

SHELL = 2000


@pytest.fixture
def uids(world):
    services = f"""
    <service android:name=".Private"/>
    <service android:name=".Guarded" android:permission="p.P" android:exported="true"/>
    <service android:name=".Low">{intent_filter("ACT")}</service>
    <service android:name=".High">{intent_filter("ACT", attributes='android:priority="5"')}
    </service>"""
    return {
        "root": 0,
        "system": 1000,
        "shell": SHELL,
        "owner": world.install("com.b", services, top=defines("p.P", "normal")),
        "holder": world.install("com.c", top=uses("p.P")),
        "stranger": world.install("com.d"),
    }


@pytest.mark.parametrize(
    ("service", "allowed", "needs"),
    [
        ("com.b/.Private", {"root", "system", "owner"}, "not exported from uid 10001"),
        ("com.b/.Guarded", {"root", "system", "owner", "holder"}, "p.P"),
    ],
)
def test_who_may_start_bind_and_stop(world, uids, service, allowed, needs):
    for who, uid in uids.items():
        caller = world.outside(uid)
        world.start(service)
        if who in allowed:
            assert world.start(service, by=caller).get_package_name() == "com.b"
            assert world.bind(service, by=caller).bound
            assert world.stop(service, by=caller)
            continue
        refusal = world.start(service, by=caller)
        assert refusal.get_package_name() == "!"
        assert refusal.get_class_name().splitlines()[0] == needs
        with pytest.raises(SecurityException, match=r"^Not allowed to bind to service Intent {"):
            world.bind(service, by=caller)
        with pytest.raises(SecurityException, match=r"^Not allowed to stop service Intent {"):
            world.stop(service, by=caller)


def test_a_denied_caller_leaves_no_record(world, uids):
    world.start("com.b/.Private", by=world.outside(SHELL))
    assert not world.services.by_name


def test_an_action_that_two_services_have_goes_to_the_better_one(world, uids):
    assert world.start(Intent("ACT")).get_class_name() == "com.b.High"
    assert world.start(Intent("ACT").set_package("com.a")) is None
