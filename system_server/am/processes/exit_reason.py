"""Why the activity manager kills a process, in the numbers of ApplicationExitInfo."""

from enum import Enum

from binderpy.app.application_exit_info import ApplicationExitInfo as Info


class ExitReason(Enum):
    """Each value is a reason and a sub-reason."""

    LOW_MEMORY = Info.REASON_LOW_MEMORY, 0
    ANR = Info.REASON_ANR, 0
    INITIALIZATION_FAILURE = Info.REASON_INITIALIZATION_FAILURE, 0
    PERMISSION_CHANGE = Info.REASON_PERMISSION_CHANGE, 0
    USER_REQUESTED = Info.REASON_USER_REQUESTED, 0
    FORCE_STOP = Info.REASON_USER_REQUESTED, 21
    REMOVE_TASK = Info.REASON_USER_REQUESTED, 22
    KILL_BACKGROUND = Info.REASON_USER_REQUESTED, 24
    DEPENDENCY_DIED = Info.REASON_DEPENDENCY_DIED, 0
    OTHER = Info.REASON_OTHER, 0
    ISOLATED_NOT_NEEDED = Info.REASON_OTHER, 17
    CALLED_WHILE_FROZEN = Info.REASON_FREEZER, 20
    PACKAGE_STATE_CHANGE = Info.REASON_PACKAGE_STATE_CHANGE, 0
    PACKAGE_UPDATED = Info.REASON_PACKAGE_UPDATED, 0
