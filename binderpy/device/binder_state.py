"""`dumpsys binder`: the driver's tables, for people."""

from collections.abc import Iterator
from typing import Any

Data = dict[str, Any]

_MAX_INDENT = 12


def binder_state_lines(state: Data) -> Iterator[str]:
    processes = {process["pid"]: process for process in state["processes"]}
    yield "BINDER STATE (dumpsys binder)"
    yield "  Calls in flight, each above the one that it waits for:"
    yield from calls_in_flight(state) or ["    (nothing)"]
    for process in state["processes"]:
        yield ""
        yield from _process(process, processes)


def calls_in_flight(state: Data) -> list[str]:
    processes = {process["pid"]: process for process in state["processes"]}
    return list(_chains(state["calls"], processes))


def _chains(calls: list[Data], processes: dict[int, Data]) -> Iterator[str]:
    known = {call["id"] for call in calls}
    nested: dict[int | None, list[Data]] = {}
    for call in sorted(calls, key=lambda call: -call["id"]):
        nested.setdefault(call["parent"] if call["parent"] in known else None, []).append(call)
    stack = [(call, 0) for call in nested.get(None, [])]
    while stack:
        call, depth = stack.pop()
        yield f"    {'  ' * min(depth, _MAX_INDENT)}{_call(call, processes)}"
        stack += [(inner, depth + 1) for inner in nested.get(call["id"], [])]


def _call(call: Data, processes: dict[int, Data]) -> str:
    callee = processes.get(call["to_pid"], {})
    if call["state"] == "held":
        state = "held by a fault"
    elif call["state"] == "running":
        state = f"running on thread {call['to_tid']}"
    elif callee.get("frozen"):
        state = "queued: the process is frozen"
    elif callee.get("idle_threads") and call["oneway"]:
        state = "queued behind an earlier oneway call to the same object"
    elif callee.get("pool_threads"):
        state = f"queued: all {callee['pool_threads']} binder thread(s) are busy"
    else:
        state = "queued: the process has no binder thread"
    kind = "oneway, " if call["oneway"] else "" if call["caller_waits"] else "abandoned, "
    return (
        f"{call['name']}: {_who(call['from_pid'], processes)} thread {call['from_tid']}"
        f" -> {_who(call['to_pid'], processes)}, {kind}{call['size']} bytes, {state}"
    )


def _process(process: Data, processes: dict[int, Data]) -> Iterator[str]:
    frozen = ", frozen" if process["frozen"] else ""
    yield f"  proc {process['pid']} {process['name']}, uid {process['uid']}{frozen}"
    yield (
        f"    threads: {process['threads']}, {process['pool_threads']} in the pool,"
        f" {process['idle_threads']} idle; {process['queued']} waiting for one"
    )
    yield (
        f"    buffer: {process['buffer_used']} of {process['buffer_size']} bytes,"
        f" {process['oneway_used']} of them oneway"
    )
    for node in process["nodes"]:
        holders = ", ".join(_who(pid, processes) for pid in node["holders"]) or "no process"
        interface = node["interface"] or "(never called)"  # The driver learns it from a call.
        yield f"    node {node['node']} {interface}: held by {holders}"
    for handle in process["handles"]:
        owner = (
            f"dead pid {handle['owner']}" if handle["dead"] else _who(handle["owner"], processes)
        )
        yield f"    handle {handle['handle']}: node {handle['node']} of {owner}"


def _who(pid: int, processes: dict[int, Data]) -> str:
    return f"{processes[pid]['name']} ({pid})" if pid in processes else f"pid {pid}"
