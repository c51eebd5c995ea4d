"""`dumpsys activity activities`."""

from typing import Any

from system_server.am.activities.activity_record import ActivityRecord
from system_server.am.activities.lifecycle import State
from system_server.am.activities.tasks import TaskList
from system_server.core.dumps import Dump, dump_of, format_fields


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
            shown, saved = record in visible, record.have_state
            flags = format_fields(visible=shown, finishing=record.finishing, haveState=saved)
            lines += [
                f"    * Hist #{index}: {record}",
                f"      {record.intent}",
                f"      app={record.app or 'null'}",
                f"      state={record.state.name} {flags}",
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
    return dump_of(lines, {"resumed": resumed and resumed.short_name, "tasks": data})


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
