"""amctl fault."""

import argparse
import sys

from binderpy.amctl.commands.clock import duration
from binderpy.amctl.errors import UsageError
from binderpy.amctl.usage import Parser, count
from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.binder import failures
from binderpy.device.faults import faults, wording
from binderpy.device.tracing import call_naming
from binderpy.ipc import driver_control
from binderpy.wire.exceptions import EXCEPTION_OF_CODE, ServiceSpecificException
from binderpy.wire.fault_spec import BEFORE_DISPATCH, MOMENTS, FaultSpec, FaultStatus

_KINDS: list[type[Exception]] = [*failures.INJECTABLE.values(), *EXCEPTION_OF_CODE.values()]
_EXCEPTIONS = {kind.__name__: kind for kind in _KINDS}
_FAULTS = {
    "kill": "kill a process at the call",
    "fail": "give the caller an exception",
    "delay": "keep the call for some time on the device clock",
    "hold": "keep the call until `release`",
    "fill": "fill the callee's buffer until `release`",
    "freeze": "freeze the callee until `thaw`",
}


def fault(argv: list[str]) -> None:
    options = _parser().parse_args(argv)
    if options.action in _FAULTS:
        _set(options)
    elif options.action == "wait":
        faults.await_fault(_find(options.number).number, options.timeout)
    elif options.action == "release":
        state = _find(options.number)
        driver_control.release_fault(state.number)
        _check([state])
    elif options.action == "thaw":
        for state in driver_control.faults():
            if state.spec.action == "freeze" and state.fired:
                driver_control.release_fault(state.number)
    elif options.action == "clear":
        states = driver_control.faults()
        for state in states:
            driver_control.release_fault(state.number, remove=True)
        _check(states)
    else:
        for state in driver_control.faults():
            print(f"{state.number}: {wording.describe(state.spec)}: {_progress(state)}")


def _parser() -> Parser:
    parser = Parser(
        "fault",
        "Make a call go wrong, once. The driver does it, so the code under test is unchanged.",
        """
        amctl fault kill IApplicationThread.scheduleCreateService --when before_reply
        amctl fault fail IHelloWorld.printHello SecurityException "not today" --nth 2
        amctl fault clear
        """,
    )
    actions = parser.add_actions()
    adding = {name: actions.add_parser(name, help=text) for name, text in _FAULTS.items()}
    for name, each in adding.items():
        each.add_argument("call", metavar="CALL", help="IFoo.method")
        each.add_argument("--nth", type=count, default=1, help="which call from now (default: 1)")
        each.add_argument("--process", metavar="NAME", help="count only calls to or from it")
        each.set_defaults(when=BEFORE_DISPATCH)
        if name not in ("fill", "freeze"):
            each.add_argument("--when", choices=MOMENTS, default=BEFORE_DISPATCH)
    adding["kill"].add_argument("--who", default="callee", help="callee, caller, or a process")
    adding["fail"].add_argument("exception", metavar="EXCEPTION", help="such as SecurityException")
    adding["fail"].add_argument("message", metavar="MESSAGE", nargs="?")
    adding["fail"].add_argument("--code", type=int, help="of a ServiceSpecificException")
    adding["delay"].add_argument("duration", type=duration, help="such as 5, 500ms or 1m")
    actions.add_parser("list", help="show each fault, and whether it has fired")
    wait = actions.add_parser("wait", help="wait until a fault has fired")
    wait.add_argument("--timeout", type=duration, default=10.0, help="real time (default: 10)")
    for each in (wait, actions.add_parser("release", help="end a hold, delay, fill or freeze")):
        each.add_argument("number", metavar="NUMBER", type=count)
    actions.add_parser("thaw", help="release every freeze that has fired")
    actions.add_parser("clear", help="release and forget them all; fails if one never fired")
    return parser


def _set(options: argparse.Namespace) -> None:
    spec = FaultSpec(options.action, options.call, options.when, options.nth, options.process)
    if options.action == "kill":
        spec = spec._replace(who=options.who)
    elif options.action == "delay":
        spec = spec._replace(seconds=options.duration)
    elif options.action == "fail":
        error = _exception(options.exception, options.message, options.code)
        spec = faults.failing_with(error, spec)
    call_naming.name_interface_of(spec.call)
    try:
        number = driver_control.add_fault(spec)
    except ValueError as problem:
        raise UsageError(str(problem)) from None
    state = _find(number)
    print(f"{number}: {wording.describe(state.spec)}")
    if hint := wording.suggestion(state.spec.call):
        print(f"amctl: warning: no call {state.spec.call} is known.{hint}", file=sys.stderr)


def _exception(name: str, message: str | None, code: int | None) -> Exception:
    if name not in _EXCEPTIONS:
        hint = did_you_mean(name, list(_EXCEPTIONS)) or f" There are: {', '.join(_EXCEPTIONS)}."
        raise UsageError(f"no call can fail with {name}.{hint}")
    if _EXCEPTIONS[name] is not ServiceSpecificException and code is None:
        return _EXCEPTIONS[name](message)
    if _EXCEPTIONS[name] is not ServiceSpecificException or code is None or abs(code) >= 2**31:
        raise UsageError("a ServiceSpecificException, and no other, takes a 32-bit --code")
    return ServiceSpecificException(code, message)


def _find(number: int) -> FaultStatus:
    for state in driver_control.faults():
        if state.number == number:
            return state
    raise DeviceError(f"there is no fault {number}; see `amctl fault list`")


def _progress(state: FaultStatus) -> str:
    if not state.fired:
        return "released unfired" if state.released else f"waiting, {state.seen} seen"
    lasts = state.spec.action not in ("kill", "fail") and not state.released
    return "in effect" if lasts else "fired"


def _check(states: list[FaultStatus]) -> None:
    if lines := [wording.never_fired(state) for state in states if not state.fired]:
        raise DeviceError("\n".join(lines))
