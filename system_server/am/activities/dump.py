"""`dumpsys activity activities`."""

from __future__ import annotations

from typing import Any

from binderpy.base.safe_text import one_line
from system_server.am.activities.activity_record import ActivityRecord
from system_server.am.activities.lifecycle import State
from system_server.am.activities.tasks import TaskList
from system_server.core.dumps import Dump


def dump_activities(tasks: TaskList, packages: list[str]) -> Dump:
    visible = tasks.visible()
    lines = [
        "ACTIVITY MANAGER ACTIVITIES (dumpsys activity activities)",
        "Display #0 (activities from top to bottom):",
    ]
    data = []
    for task in tasks:
        present = {task.info.package_name, *(each.info.package_name for each in task.activities)}
        if packages and present.isdisjoint(packages):
            continue
        lines.append(f"  * {task} sz={len(task.activities)}")
        for index, record in reversed(list(enumerate(task.activities))):
            lines += [
                f"    * Hist #{index}: {record}",
                f"      {record.intent}",
                f"      app={record.app or 'null'}",
                f"      state={record.state.name} visible={_java(record in visible)}"
                f" finishing={_java(record.finishing)} haveState={_java(record.have_state)}",
            ]
        activities = [_facts(record, record in visible) for record in reversed(task.activities)]
        data.append(
            {
                "id": task.id,
                "affinity": task.info.task_affinity,
                "package": task.info.package_name,
                "activities": activities,
            }
        )
    if not data:
        lines.append("  (nothing)")
    resumed = visible[0] if visible and visible[0].state is State.RESUMED else None
    lines += ["", f"  ResumedActivity: {resumed or 'null'}"]
    return Dump(
        "\n".join(map(one_line, lines)) + "\n",
        {"resumed": resumed and resumed.short_name, "tasks": data},
    )


def _facts(record: ActivityRecord, visible: bool) -> dict[str, Any]:
    return {
        "component": record.short_name,
        "intent": str(record.intent),
        "state": record.state.name,
        "visible": visible,
        "finishing": record.finishing,
        "process": record.info.process_name,
        "pid": (record.app.pid or None) if record.app else None,
    }


def _java(value: bool) -> str:
    return str(value).lower()
