import pytest
from support.providers import provider

from binderpy import IllegalStateException, SecurityException, Uri
from system_server.am.providers.content_observers import MAX_OBSERVERS


class Observer:
    def __init__(self):
        self.heard = []

    def as_binder(self):
        return self

    def on_change_etc(self, self_change, uris, flags):
        self.heard += [(self_change, str(uri)) for uri in uris]


@pytest.fixture(autouse=True)
def _installed(world):
    world.install("com.a", provider() + provider("Private", "", authority="private"))


def observe(world, path, descendants=False, by=None, target=34):
    observer, uri = Observer(), Uri.parse(f"content://{path}")
    record = (by or world.shell).record
    world.managers.content_observers.register_locked(record, uri, descendants, observer, target)
    return observer


def notify(world, path, source=None, wanted=False, flags=0, by=None, target=34):
    record, uris = (by or world.shell).record, [Uri.parse(f"content://{path}")]
    observers = world.managers.content_observers
    observers.notify_change_locked(record, uris, source, wanted, flags, target)


@pytest.mark.parametrize(
    ("observed", "descendants", "flags", "heard"),
    [
        ("a/x/1", False, 0, True),
        ("a/x/1/below", False, 0, True),
        ("a/x", False, 0, False),
        ("a", True, 0, True),
        ("a/x/12", True, 0, False),
        ("a/x/1", True, 2, False),
        ("a/x", True, 2, True),
    ],
)
def test_who_hears_of_a_change(world, observed, descendants, flags, heard):
    observer = observe(world, observed, descendants)
    notify(world, "a/x/1", flags=flags)
    assert observer.heard == [(False, "content://a/x/1")] * heard
    assert world.named() is None  # Neither call starts the provider.


def test_the_observer_that_made_a_change_hears_only_if_it_asks(world):
    observer = observe(world, "a")
    notify(world, "a", observer)
    notify(world, "a", observer, wanted=True)
    world.managers.content_observers.unregister_locked(observer)
    notify(world, "a")
    assert observer.heard == [(True, "content://a")]


def test_an_app_in_the_background_hears_ten_seconds_late(world):
    observer = observe(world, "a", by=world.client())
    notify(world, "a/")
    world.advance(9.9)
    assert observer.heard == []
    world.advance(0.2)
    assert len(observer.heard) == 1
    world.launch("com.b/.A")
    notify(world, "a")
    assert len(observer.heard) == 2


@pytest.mark.parametrize("call", [observe, notify])
@pytest.mark.parametrize(
    ("path", "denial"),
    [("nobody", "Failed to find provider nobody for user 0"), ("private", "not exported")],
)
def test_from_sdk_26_an_authority_must_exist_and_be_reachable(world, call, path, denial):
    with pytest.raises(SecurityException, match=denial):
        call(world, path, by=world.client(), target=26)


def test_an_older_app_may_use_an_unknown_authority_and_a_denial_is_only_logged(world):
    client = world.client()
    unknown, denied = (observe(world, path, by=client, target=25) for path in ("x", "private"))
    notify(world, "x", target=25), notify(world, "private")
    world.advance(11)
    assert (len(unknown.heard), len(denied.heard)) == (1, 0)
    assert world.logged("Ignoring content changes for content://private")


def test_observers_are_limited_and_end_with_their_process(world):
    client = world.client()
    for _ in range(MAX_OBSERVERS):
        observe(world, "a", by=client)
    with pytest.raises(IllegalStateException, match="at most 1000 observers"):
        observe(world, "a", by=client)
    world.kill_named("com.b")
    assert not world.managers.content_observers.by_process
