"""`dumpsys activity processes`, in Android's layout."""

from system_server.am.processes.process_list import ProcessList
from system_server.core.dumps import Dump, dump_of, format_fields


def dump_processes(processes: ProcessList, args: list[str]) -> Dump:
    ranked = [
        (app, priority)
        for app, priority in processes.ranking()
        if not args or not app.packages.isdisjoint(args)
    ]
    lines = ["ACTIVITY MANAGER RUNNING PROCESSES (dumpsys activity processes)"]
    lines.append("  All known processes:" if ranked else "  (nothing)")
    for app, priority in ranked:
        lines.append(f"  *{'PERS' if app.info.persistent else 'APP'}* UID {app.uid} {app}")
        lines.append(f"    dir={app.info.source_dir} data={app.info.data_dir}")
        lines.append(f"    started for {app.hosting}")
        lines.append(f"    oom adj: cur={priority.adj} state={priority.state.name}")
        lines.append(f"    {format_fields(isFrozen=app.frozen)}")
        lines += [f"    - {record}" for record in (*app.services, *app.connections)]

    lines += ["", f"  Process LRU list (sorted by oom_adj, {len(ranked)} total):"]
    for index, (app, priority) in enumerate(ranked):
        place = f"Proc #{index:2}: {priority.adj:4} {'F' if priority.foreground else 'B'}"
        lines.append(f"    {place} {app.short_string()} ({priority.reason})")
    lines += ["", "  PID mappings:", *(f"    PID #{app.pid}: {app}" for app, _ in ranked)]
    if bad := sorted(processes.errors.bad_processes):
        lines += ["", "  Bad processes:", *(f"    Bad process {n} uid {uid}" for n, uid in bad)]

    data = [
        {
            "name": app.process_name,
            "pid": app.pid,
            "uid": app.uid,
            "package": app.info.package_name,
            "adj": priority.adj,
            "state": priority.state.name,
            "reason": priority.reason,
            "frozen": app.frozen,
            "services": [service.short_name for service in app.services],
        }
        for app, priority in ranked
    ]
    return dump_of(lines, data)
