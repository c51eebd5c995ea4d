"""What tools and tests ask of the driver: its state, waits, captures and faults."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.base.uids import SYSTEM_UID
from binderpy.driver.ioctls import Until
from binderpy.driver.rules.records import DeathNotice, Transaction
from binderpy.driver.rules.transactions import MAX_CALL_NAMES
from binderpy.wire.envelope import MAX_NAME, Depth, Ioctl
from binderpy.wire.fault_spec import FaultSpec

if TYPE_CHECKING:
    from binderpy.driver.ioctls import Handlers
    from binderpy.driver.recording import Recording
    from binderpy.driver.rules.records import Process, Thread
    from binderpy.driver.rules.transactions import Driver


def state(driver: Driver, thread: Thread) -> dict[str, Any]:
    """The driver's tables as plain data, for `dumpsys binder` (the kernel's binder_logs/state)."""
    parked = {f.parked.id for f in driver.faults.acting if f.parked}
    return {
        "processes": [_process(process) for process in driver.processes],
        "calls": [
            _call(call, call.id in parked)
            for process in driver.processes
            for call in process.incoming.values()
        ],
    }


def _process(process: Process) -> dict[str, Any]:
    return {
        "pid": process.pid,
        "uid": process.uid,
        "name": process.name,
        "frozen": process.frozen,
        "threads": len(process.threads),
        "pool_threads": sum(thread.in_pool for thread in process.threads.values()),
        "idle_threads": len(process.idle),
        "max_threads": process.max_threads,
        "queued": len(process.todo),
        "buffer_size": process.buffer.size,
        "buffer_used": process.buffer.used,
        "oneway_used": process.buffer.size // 2 - process.buffer.oneway_free,
        "death_links": len(process.links),
        "nodes": [
            {"node": n.number, "interface": n.interface, "holders": [p.pid for p in n.refs]}
            for n in process.nodes.values()
        ],
        "handles": [
            {
                "handle": handle,
                "node": ref.node.number,
                "owner": ref.node.owner.pid,
                "dead": bool(ref.node.owner.death),
            }
            for handle, ref in sorted(process.refs.items())
        ],
    }


def _call(call: Transaction, parked: bool) -> dict[str, Any]:
    return {
        "id": call.id,
        "name": call.label,
        "oneway": call.oneway,
        "size": call.request.size,
        "state": "held" if parked else "running" if call.server else "queued",
        "caller_waits": call.waiting,
        "from_pid": call.caller.process.pid,
        "from_tid": call.caller.tid,
        "to_pid": call.node.owner.pid,
        "to_tid": call.server.tid if call.server else None,
        "node": call.node.number,
        "parent": call.parent.id if call.parent else None,  # The call that waits for this one.
    }


def await_death(driver: Driver, thread: Thread, pid: int) -> Until:
    """Answer when the process has gone and the system's daemons have handled its death."""
    living = driver.processes
    return Until(lambda: all(each.pid != pid for each in living) and _death_handled(driver, pid))


def await_kill(driver: Driver, thread: Thread, number: int) -> Until:
    """Like `await_death`, for a fault's victim, whose pid may have opened the driver again."""
    victim = driver.faults.get(number).process
    return Until(lambda: not victim or (bool(victim.death) and _death_handled(driver, victim.pid)))


def _death_handled(driver: Driver, pid: int) -> bool:
    return not any(
        isinstance(work, DeathNotice) and work.dead_pid == pid and work.receiver.uid == SYSTEM_UID
        for work in driver.open_work.values()
        if not driver.faults.is_parked(work)
    )


def await_return(driver: Driver, thread: Thread, call: int) -> Until:
    """Answer when the call is over, or a fault is keeping its reply."""
    work = driver.open_work.get(call)
    if not isinstance(work, Transaction):
        return Until(lambda: True)
    return Until(lambda: call not in driver.open_work or work.reply is not None)


def await_finished(driver: Driver, thread: Thread, name: str, count: int) -> Until:
    return Until(lambda: driver.finished.get(name, 0) >= count)


def name_calls(driver: Driver, thread: Thread, names: dict[Any, Any]) -> None:
    for by_code, name in names.items():
        if by_code in driver.method_names or len(driver.method_names) < MAX_CALL_NAMES:
            driver.method_names[str(by_code)[:MAX_NAME]] = str(name)[:MAX_NAME]


def await_fault(driver: Driver, thread: Thread, number: int) -> Until:
    fault = driver.faults.get(number)
    return Until(lambda: fault.fired or fault.released)


def release_fault(driver: Driver, thread: Thread, number: int, remove: bool) -> None:
    (driver.faults.remove if remove else driver.faults.release)(driver.faults.get(number))


def capture_handlers(recording: Recording) -> Handlers:
    def start(driver: Driver, thread: Thread, depth: Depth) -> str:
        return recording.start_capture(thread.process, depth)

    def stop(driver: Driver, thread: Thread, path: str) -> None:
        recording.stop_capture(thread.process, path)

    return {
        Ioctl.START_CAPTURE: (start, {"depth": Depth}),
        Ioctl.STOP_CAPTURE: (stop, {"path": str}),
        Ioctl.KEEP_PARCELS: (lambda *_: recording.keep_parcels(), {}),
        Ioctl.SAVE_KEPT_PARCELS: (lambda *_: recording.save_kept_parcels(), {}),
    }


HANDLERS: Handlers = {
    Ioctl.STATE: (state, {}),
    Ioctl.AWAIT_DEATH: (await_death, {"pid": int}),
    Ioctl.AWAIT_RETURN: (await_return, {"call": int}),
    Ioctl.FINISHED: (lambda driver, _: driver.finished, {}),
    Ioctl.AWAIT_FINISHED: (await_finished, {"name": str, "count": int}),
    Ioctl.NAME_CALLS: (name_calls, {"names": dict}),
    Ioctl.ADD_FAULT: (lambda driver, _, spec: driver.faults.add(spec).number, {"spec": FaultSpec}),
    Ioctl.FAULTS: (lambda driver, _: [f.status() for f in driver.faults.all.values()], {}),
    Ioctl.AWAIT_FAULT: (await_fault, {"number": int}),
    Ioctl.AWAIT_KILL: (await_kill, {"number": int}),
    Ioctl.RELEASE_FAULT: (release_fault, {"number": int, "remove": bool}),
}
