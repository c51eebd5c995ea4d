"""A service's life cycle, as a table. `ActiveServices.change_state_locked` applies it.

"Started" and "bound" are not states. They are the two reasons to keep a service running.
"""

from enum import Enum, auto


class State(Enum):
    INACTIVE = auto()  # No instance exists, and none is planned. A new record begins here.
    PENDING = auto()  # It waits for its process to attach.
    RUNNING = auto()  # onCreate has been sent.
    RESTARTING = auto()  # Its process has died, and it waits for the restart delay to pass.
    DESTROYING = auto()  # onDestroy has been sent, and has not returned.
    DESTROYED = auto()  # The next start or bind makes a new record.


class Event(Enum):
    AWAIT_PROCESS = auto()
    AWAIT_RESTART = auto()
    STOP_WAITING = auto()
    CREATE = auto()
    BRING_DOWN = auto()
    INSTANCE_GONE = auto()  # onDestroy has returned, the process has died, or it was force-stopped.


NEXT_STATE = {
    (State.INACTIVE, Event.CREATE): State.RUNNING,  # Its process is already there.
    (State.INACTIVE, Event.AWAIT_PROCESS): State.PENDING,
    (State.INACTIVE, Event.AWAIT_RESTART): State.RESTARTING,
    (State.INACTIVE, Event.BRING_DOWN): State.DESTROYED,
    (State.PENDING, Event.CREATE): State.RUNNING,
    (State.PENDING, Event.AWAIT_PROCESS): State.PENDING,  # Another start or bind has come.
    (State.PENDING, Event.STOP_WAITING): State.INACTIVE,  # The process died, or the clients left.
    (State.PENDING, Event.BRING_DOWN): State.DESTROYED,
    (State.RUNNING, Event.BRING_DOWN): State.DESTROYING,
    (State.RUNNING, Event.INSTANCE_GONE): State.INACTIVE,
    (State.RESTARTING, Event.STOP_WAITING): State.INACTIVE,  # It is time, or a request has come.
    (State.RESTARTING, Event.BRING_DOWN): State.DESTROYED,
    (State.DESTROYING, Event.INSTANCE_GONE): State.DESTROYED,
}
