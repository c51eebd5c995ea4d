"""A fault in words, and why it has not fired."""

from binderpy.base.suggestions import nearest
from binderpy.device.tracing import call_naming
from binderpy.ipc import driver_control
from binderpy.marshalling.interface import methods_of
from binderpy.marshalling.stub import loaded_interfaces
from binderpy.wire.fault_spec import FaultSpec, FaultStatus


def describe(spec: FaultSpec) -> str:
    """Put a fault in words, such as `kill callee before_reply of ISync.upload #2`."""
    who = f" {spec.who}" if spec.action == "kill" else ""
    involving = f" to or from {spec.involving}" if spec.involving else ""
    return f"{spec.action}{who} {spec.when} of {spec.call} #{spec.nth}{involving}"


def never_fired(fault: FaultStatus, verdict: str = "never fired") -> str:
    return f"the fault `{describe(fault.spec)}` {verdict}: {_why(fault)}"


def lost(spec: FaultSpec) -> str:
    return f"the fault `{describe(spec)}` never fired: the device restarted or stopped first."


def _why(fault: FaultStatus) -> str:
    spec = fault.spec
    if fault.seen >= spec.nth:
        named = spec.action == "kill" and spec.who not in ("callee", "caller")
        other = f"no process {spec.who} was running, or " if named else ""
        return f"the call was made, but {other}it did not get that far."
    since = "before it was released" if fault.released else "since it was set"
    if fault.seen:
        times = "1 time" if fault.seen == 1 else f"{fault.seen} times"
        return f"the call was made only {times} {since}."
    if fault.other_callee:
        return f"the call was made, but to {fault.other_callee}."
    return f"no such call was made {since}.{suggestion(spec.call)}"


def suggestion(call: str) -> str:
    """Return " Did you mean …?" with the nearest known call, or "" if there is none."""
    known = {*driver_control.finished_calls(), *_declared(call.partition(".")[0])}
    by_letters = {_letters(name): name for name in sorted(known)}
    near = None if call in known else nearest(_letters(call), by_letters, cutoff=0.75)
    return f" Did you mean {by_letters[near]!r}?" if near else ""


def _letters(name: str) -> str:
    return name.replace("_", "").lower()


def _declared(interface: str) -> list[str]:
    """The calls of the interfaces that are loaded here, and of the files named most like it."""
    found = [*loaded_interfaces(), *call_naming.declared(interface, or_nearest=True)]
    return [call_naming.call_name(each, method) for each in found for method in methods_of(each)]
