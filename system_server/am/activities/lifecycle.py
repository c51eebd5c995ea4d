"""An activity's life cycle, as the activity manager sees it: a table of states and events.

The supervisor asks the app for a step (PAUSE), and the app reports that it is done (PAUSED). If no
report comes in time, a timeout stands in for it. `ActivityRecord.apply` makes every move.
"""

from enum import Enum, auto


class State(Enum):
    INITIALIZING = auto()  # No instance yet.
    RESUMED = auto()
    PAUSING = auto()
    PAUSED = auto()
    STOPPING = auto()
    STOPPED = auto()
    DESTROYING = auto()
    DESTROYED = auto()  # No instance any more; a record that is still in its task gets a new one.


class Event(Enum):
    LAUNCH = auto()  # Make an instance, and resume it.
    RESUME = auto()  # Bring it to the front, or give it results and Intents while it is there.
    SHOW_BEHIND = auto()  # Make it visible behind a translucent activity. No report is awaited.
    PAUSE = auto()
    PAUSED = auto()
    STOP = auto()
    STOPPED = auto()
    DESTROY = auto()
    DESTROYED = auto()
    DISCARD = auto()  # Its process has died, or the record has left its task.


NEXT_STATE = {
    (State.INITIALIZING, Event.LAUNCH): State.RESUMED,
    (State.RESUMED, Event.RESUME): State.RESUMED,
    (State.RESUMED, Event.SHOW_BEHIND): State.PAUSED,
    (State.RESUMED, Event.PAUSE): State.PAUSING,
    (State.PAUSING, Event.PAUSED): State.PAUSED,
    (State.PAUSED, Event.RESUME): State.RESUMED,
    (State.PAUSED, Event.STOP): State.STOPPING,
    (State.PAUSED, Event.DESTROY): State.DESTROYING,
    (State.STOPPING, Event.STOPPED): State.STOPPED,
    (State.STOPPING, Event.RESUME): State.RESUMED,
    (State.STOPPING, Event.SHOW_BEHIND): State.PAUSED,
    (State.STOPPING, Event.DESTROY): State.DESTROYING,
    (State.STOPPED, Event.RESUME): State.RESUMED,
    (State.STOPPED, Event.SHOW_BEHIND): State.PAUSED,
    (State.STOPPED, Event.DESTROY): State.DESTROYING,
    (State.DESTROYING, Event.DESTROYED): State.DESTROYED,
    (State.DESTROYED, Event.LAUNCH): State.RESUMED,
    **{(state, Event.DISCARD): State.DESTROYED for state in State},
}
