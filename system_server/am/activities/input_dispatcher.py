"""InputDispatcher: taps and the back key go, one at a time, to the activity in front."""

import itertools
from collections import deque
from typing import NamedTuple

from binderpy.app.outcome import Outcome, Report
from binderpy.wire.exceptions import IllegalStateException
from system_server.am.activities.activity_record import ActivityRecord
from system_server.am.activities.activity_supervisor import ActivitySupervisor
from system_server.am.activities.lifecycle import State
from system_server.am.activities.watchers import why_gone
from system_server.am.processes.component_manager import ComponentManager
from system_server.am.processes.process_record import ProcessRecord
from system_server.core.timers import Timer

DISPATCH_TIMEOUT = 5.0
MAX_WAITING_EVENTS = 100


class _Event(NamedTuple):
    id: int
    button: str | None  # None: the back key.
    report: Report
    cause: int


class _Dispatched(NamedTuple):
    event: _Event
    target: ActivityRecord
    app: ProcessRecord
    timeout: Timer


class InputDispatcher(ComponentManager):
    def __init__(self, supervisor: ActivitySupervisor) -> None:
        self._supervisor = supervisor
        self._processes = supervisor.processes
        self._waiting: deque[_Event] = deque()
        self._dispatched: _Dispatched | None = None
        self._ids = itertools.count(1)
        supervisor.listeners.append(self._dispatch)

    def inject_locked(self, button: str | None, report: Report) -> None:
        """Queue a tap, or with None the back key. `report` is called when it has been handled."""
        if len(self._waiting) >= MAX_WAITING_EVENTS:
            raise IllegalStateException(f"{MAX_WAITING_EVENTS} input events are waiting already")
        self._waiting.append(_Event(next(self._ids), button, report, self._supervisor.host.cause()))
        self._dispatch()

    def finish_input_event_locked(
        self, pid: int, event_id: int, handled: bool, similar_button: str | None = None
    ) -> None:
        sent = self._dispatched
        if sent and (sent.app.pid, sent.event.id) == (pid, event_id):
            self._finish_event(
                Outcome(
                    activity=sent.target.short_name, handled=handled, similar_button=similar_button
                )
            )

    def process_died_locked(self, app: ProcessRecord) -> None:
        if self._dispatched and self._dispatched.app is app:
            self._finish_event(Outcome(error=why_gone(app)))

    def _dispatch(self) -> None:
        while self._waiting and self._dispatched is None:
            top = self._supervisor.tasks.top_running_activity()
            if top is None:
                self._waiting.popleft().report(Outcome())
            elif top.state is State.RESUMED and top.app is not None:
                self._send(self._waiting.popleft(), top, top.app)
            else:
                return

    def _send(self, event: _Event, target: ActivityRecord, app: ProcessRecord) -> None:
        with self._supervisor.host.caused_by(event.cause):
            timeout = self._processes.timers.timeout(DISPATCH_TIMEOUT, self._timed_out)
            self._dispatched = _Dispatched(event, target, app, timeout)
            with self._processes.calling(app) as thread:
                thread.dispatch_input_event(target, event.id, event.button)

    def _timed_out(self) -> None:
        assert self._dispatched is not None
        event, target, app, _ = self._dispatched
        kind = "KeyEvent(keyCode=BACK)" if event.button is None else f"a tap on {event.button}"
        reason = (
            f"Input dispatching timed out ({target.short_name} is not responding. "
            f"Waited {DISPATCH_TIMEOUT * 1000:.0f}ms for {kind})"
        )
        self._processes.app_not_responding_locked(app, reason)
        self._finish_event(Outcome(error=f"ANR in {app.process_name}: {reason}"))

    def _finish_event(self, outcome: Outcome) -> None:
        assert self._dispatched is not None
        dispatched, self._dispatched = self._dispatched, None
        dispatched.timeout.cancel()
        dispatched.event.report(outcome)
        self._dispatch()
