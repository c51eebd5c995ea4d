"""A step as the journal stores it, and the names of the steps that code reads back."""

from typing import Any, NamedTuple

BEGIN, END, INSTANT = "begin", "end", "instant"


class StepRecord(NamedTuple):
    time: int  # Real monotonic nanoseconds, comparable across processes.
    phase: str
    id: int
    cause: int
    name: str
    pid: int
    tid: int
    process: str
    thread: str
    details: dict[str, Any]  # An END has `error` if the step raised.
    file: str
    function: str


# Any other step's name is only for people.
ANR = "anr"
ANR_STACK = "anrStack"
APP_DIED = "appDiedLocked"
AS_INTERFACE = "asInterface"
BOOT_COMPLETED = "boot_completed"
CLOCK_JUMP = "clockJump"
CRASH = "crash"
DEAD_PROXY = "deadProxy"
EXEC_TRANSACT = "execTransact"
EXIT = "exit"
FAILED_ASSERTION = "failedAssertion"
FAULT = "fault"
FORK = "fork"
GET_SYSTEM_SERVICE = "getSystemService"
KILL = "kill"
LOOK_UP = "ServiceManager.checkService"
ONEWAY_EXCEPTION = "onewayException"
RESTART_DEVICE = "restartDevice"
SIGNAL = "signal"
