"""`dumpsys activity broadcasts`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from system_server.am.broadcasts.broadcast_controller import BroadcastController
from system_server.core.dumps import Dump, dump_of


def dump_broadcasts(controller: BroadcastController, packages: list[str]) -> Dump:
    def wanted(summaries: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
        return [
            facts
            for facts in summaries
            if not packages
            or {facts["sender"], *(each["package"] for each in facts["receivers"])} & {*packages}
        ]

    receivers = [
        {
            "package": each.package,
            "process": each.app.process_name,
            "pid": each.app.pid,
            "actions": list(each.intent_filter.actions),
            "priority": each.intent_filter.priority,
            "permission": each.permission,
            "exported": each.exported,
        }
        for each in controller.filters
        if not packages or each.package in packages
    ]
    records = {
        "active": wanted(record.summary() for record in controller.queue.records),
        "historical": wanted(reversed(controller.queue.history)),
        "sticky": wanted(record.summary() for record in controller.stickies.values()),
    }
    lines = ["ACTIVITY MANAGER BROADCAST STATE (dumpsys activity broadcasts)"]
    lines += _section("Registered Receivers", map(_receiver_lines, receivers))
    for kind, facts in records.items():
        lines += _section(f"{kind.capitalize()} broadcasts", map(_record_lines, facts))
    return dump_of(lines, {"receivers": receivers, **records})


def _section(title: str, entries: Iterable[Iterator[str]]) -> list[str]:
    return [f"  {title}:", *([line for entry in entries for line in entry] or ["    (nothing)"])]


def _receiver_lines(facts: dict[str, Any]) -> Iterator[str]:
    exported = str(facts["exported"]).lower()
    yield f"  * {facts['pid']}:{facts['process']} priority={facts['priority']} exported={exported}"
    yield from (f'      Action: "{action}"' for action in facts["actions"])
    if facts["permission"]:
        yield f"      requiredPermission={facts['permission']}"


def _record_lines(facts: dict[str, Any]) -> Iterator[str]:
    order = f" ordered resultCode={facts['resultCode']}" if facts["ordered"] else ""
    yield f"  * {facts['intent']} from {facts['sender']} uid={facts['uid']}{order}"
    for index, each in enumerate(facts["receivers"]):
        reason = (each["reason"] or "").partition("\n")[0]  # A stack trace may follow.
        why = f" ({reason})" if reason else ""
        yield f"      {each['state'].upper()} #{index}: {each['receiver']}{why}"
