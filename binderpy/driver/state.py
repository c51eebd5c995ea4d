"""The driver's tables as plain data, for `dumpsys binder` (the kernel's binder_logs/state)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from binderpy.driver.rules.buffer import ONEWAY_SIZE
from binderpy.wire.envelope import BUFFER_SIZE

if TYPE_CHECKING:
    from binderpy.driver.rules.records import Process, Transaction
    from binderpy.driver.rules.transactions import Driver


def describe(driver: Driver) -> dict[str, Any]:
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
        "buffer_size": BUFFER_SIZE,
        "buffer_used": process.buffer.used,
        "oneway_used": ONEWAY_SIZE - process.buffer.oneway_free,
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
