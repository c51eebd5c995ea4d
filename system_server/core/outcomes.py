"""Sends an Outcome to the tool that waits for it."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

from binderpy.os.log import Log
from binderpy.wire.exceptions import RemoteException

if TYPE_CHECKING:
    from binderpy.app.interfaces.i_outcome_observer import IOutcomeObserver
    from binderpy.app.outcome import Outcome, Report


def reporting_to(observer: IOutcomeObserver) -> Report:
    def report(outcome: Outcome) -> None:
        try:
            observer.finished(outcome)
        except RemoteException as error:
            if observer.as_binder().is_binder_alive():  # It was too large, and the tool waits.
                Log.w("ActivityManager", f"Dropping the result's data: {error}")
                with suppress(RemoteException):
                    observer.finished(outcome._replace(result_data=None, result_extras=None))

    return report
