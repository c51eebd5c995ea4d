"""Run `pytest apps/notepad`."""

import pytest

APP = "com.example.notepad"
STORE = f"{APP}:store"
NOTES = f"content://{APP}/notes"

pytestmark = pytest.mark.device_apps(".")


def test_a_providers_death_kills_the_client_that_holds_a_cursor_open(device):
    device.context.get_content_resolver().insert(NOTES, {"text": "Milk"})
    device.shell(f"start -W {APP}/.NotesActivity")
    device.wait_for_log(r"showing \['Milk'\]")

    screen = device.pid_of(APP)
    device.kill(STORE)
    device.wait_for_log(f"Killing {screen}:{APP}/.*depends on provider {APP}/.NotesProvider")


def test_a_client_that_has_closed_its_cursor_lives_on(device):
    device.shell(f"start -W {APP}/.NotesActivity")
    device.home()
    device.clock.advance(0)  # Until the activity has stopped.

    screen = device.pid_of(APP)
    device.kill(STORE)
    device.clock.advance(0)
    assert device.pid_of(APP) == screen


def test_a_note_is_synced_once_there_is_a_network(device):
    device.shell("svc wifi disable")
    device.shell("svc data disable")
    resolver = device.context.get_content_resolver()
    resolver.insert(NOTES, {"text": "Milk"})
    device.clock.advance(3600)
    assert list(resolver.query(NOTES, ["synced"])) == [(0,)]

    device.shell("svc wifi enable")
    device.wait_for_log("sync finished")
    assert list(resolver.query(NOTES, ["text", "synced"])) == [("Milk", 1)]
