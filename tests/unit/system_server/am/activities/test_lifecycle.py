"""The table of an activity's states: every pair of a state and an event."""

import pytest

from binderpy import ActivityInfo, IllegalStateException, Intent
from system_server.am.activities.activity_record import ActivityRecord
from system_server.am.activities.lifecycle import Event, State

# For each event: the states in which it may happen, and the state that it leads to.
ALLOWED = {
    "LAUNCH": ("INITIALIZING DESTROYED", "RESUMED"),
    "RESUME": ("RESUMED PAUSED STOPPING STOPPED", "RESUMED"),
    "SHOW_BEHIND": ("RESUMED STOPPING STOPPED", "PAUSED"),
    "PAUSE": ("RESUMED", "PAUSING"),
    "PAUSED": ("PAUSING", "PAUSED"),
    "STOP": ("PAUSED", "STOPPING"),
    "STOPPED": ("STOPPING", "STOPPED"),
    "DESTROY": ("PAUSED STOPPING STOPPED", "DESTROYING"),
    "DESTROYED": ("DESTROYING", "DESTROYED"),
    "DISCARD": (" ".join(State.__members__), "DESTROYED"),
}


@pytest.mark.parametrize("event", Event)
def test_an_event_leads_to_one_state_or_is_refused(event):
    sources, target = ALLOWED[event.name]
    info = ActivityInfo(package_name="com.a", name="com.a.A", application_info=None)
    for state in State:
        record = ActivityRecord(info, Intent())
        record.state = state
        if state.name in sources.split():
            record.apply(event)
            assert record.state is State[target]
        else:
            with pytest.raises(IllegalStateException):
                record.apply(event)
            assert record.state is state
