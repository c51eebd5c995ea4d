"""The list's own rules, with listeners whose deaths the test announces."""

import pytest

from binderpy import Binder, DeadObjectException, IllegalStateException, RemoteCallbackList


class Mortal(Binder):
    def __init__(self):
        super().__init__()
        self.links = []

    def link_to_death(self, recipient, flags=0):
        if self.links is None:
            raise DeadObjectException
        self.links.append(recipient)

    def unlink_to_death(self, recipient, flags=0):
        self.links.remove(recipient)

    def die(self):
        links, self.links = self.links, None
        for recipient in links:
            recipient.binder_died()


class Listener:
    def __init__(self, binder):
        self.binder = binder

    def as_binder(self):
        return self.binder


def test_registering_a_binder_again_replaces_its_entry():
    callbacks, binder = RemoteCallbackList(), Mortal()
    second = Listener(binder)
    assert callbacks.register(Listener(binder), "first")
    assert callbacks.register(second, "second")
    assert (callbacks.get_registered_callback_count(), len(binder.links)) == (1, 1)
    assert callbacks.get_registered_callback_item(0) is second
    assert callbacks.get_registered_callback_cookie(0) == "second"
    assert [callbacks.unregister(Listener(binder)) for _ in range(2)] == [True, False]
    assert binder.links == []


def test_a_dead_entry_is_removed_before_either_overload_hears_of_it():
    heard = []

    class WithCookie(RemoteCallbackList):
        def on_callback_died(self, callback, cookie):
            heard.append((callback, cookie, self.get_registered_callback_count()))

    class Without(RemoteCallbackList):
        def on_callback_died(self, callback):
            heard.append(callback)

    binder = Mortal()
    WithCookie().register(binder, "cookie")
    Without().register(binder)
    binder.die()
    assert heard == [(binder, "cookie", 0), binder]
    assert not RemoteCallbackList().register(binder)


def test_a_killed_list_is_empty_for_good():
    callbacks, binder = RemoteCallbackList(), Mortal()
    callbacks.register(binder)
    callbacks.kill()
    assert (callbacks.register(binder), callbacks.begin_broadcast(), binder.links) == (False, 0, [])


def test_a_broadcast_is_a_snapshot_and_does_not_nest():
    callbacks, binder = RemoteCallbackList(), Mortal()
    with pytest.raises(IllegalStateException, match="outside of a broadcast"):
        callbacks.finish_broadcast()
    assert [callbacks.begin_broadcast(), callbacks.begin_broadcast()] == [0, 0]
    callbacks.finish_broadcast()

    callbacks.register(binder, "cookie")
    assert callbacks.begin_broadcast() == 1
    callbacks.unregister(binder)
    assert (callbacks.get_broadcast_item(0), callbacks.get_broadcast_cookie(0)) == (
        binder,
        "cookie",
    )
    with pytest.raises(IllegalStateException, match="already in a broadcast"):
        callbacks.begin_broadcast()
    callbacks.finish_broadcast()
    assert callbacks.begin_broadcast() == 0


def test_a_listener_that_has_just_died_does_not_end_the_broadcast():
    callbacks, dying, living, reached = RemoteCallbackList(), Mortal(), Mortal(), []
    callbacks.register(dying)
    callbacks.register(living)

    def call(listener):
        if listener is dying:
            raise DeadObjectException("gone")
        reached.append(listener)

    callbacks.broadcast(call)
    assert reached == [living]


def test_the_java_spelling_of_the_hook_is_refused():
    with pytest.raises(TypeError, match="on_callback_died"):
        type("Callbacks", (RemoteCallbackList,), {"onCallbackDied": lambda self, callback: None})
