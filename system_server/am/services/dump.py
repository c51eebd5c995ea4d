"""`dumpsys activity services`, in Android's layout."""

from collections.abc import Iterator
from typing import Any

from binderpy.content.component_name import ComponentName
from system_server.am.services.active_services import ActiveServices
from system_server.am.services.service_record import ServiceRecord
from system_server.am.services.started_state import StartItem
from system_server.core.dumps import Dump, dump_of, format_fields


def matching(services: ActiveServices, names: list[str]) -> list[ServiceRecord]:
    """The services that any of `names` picks: a component, or any part of one's name."""
    everything = not names or names == ["all"]
    return [
        service
        for service in services.by_name.values()
        if everything or any(_picks(name, service.name) for name in names)
    ]


def _picks(text: str, name: ComponentName) -> bool:
    if component := ComponentName.unflatten_from_string(text):
        return component == name
    return text in name.flatten_to_string()


def dump_services(services: ActiveServices, args: list[str]) -> Dump:
    chosen = matching(services, args)
    lines = ["ACTIVITY MANAGER SERVICES (dumpsys activity services)"]
    lines.append("  User 0 active services:" if chosen else "  (nothing)")
    for service in chosen:
        lines += [f"  * {service}", *(f"    {line}" for line in _lines(services, service)), ""]
    for title, waiting in ("Pending", services.pending), ("Restarting", services.restarts.waiting):
        if listed := [service for service in chosen if service in waiting]:
            lines += [f"  {title} services:", *(f"  * {title} {each}" for each in listed), ""]
    return dump_of(lines, [_facts(services, service) for service in chosen])


def _lines(services: ActiveServices, service: ServiceRecord) -> Iterator[str]:
    starts = service.starts
    yield f"intent={{{service.intent.to_short_string()}}}"
    yield f"packageName={service.app_info.package_name}"
    yield f"processName={service.process_name}"
    if service.info.permission:
        yield f"permission={service.info.permission}"
    yield f"app={service.app or 'null'}"
    if service.is_foreground or service.foreground_id:
        yield format_fields(
            isForeground=service.is_foreground,
            foregroundId=service.foreground_id,
            types=f"{service.foreground_type:08X}",
            foregroundNoti=service.notification,
        )
    if starts.requested or starts.last_id:
        yield format_fields(
            startRequested=starts.requested,
            delayedStop=False,
            stopIfKilled=starts.stop_if_killed,
            callStart=starts.call_start,
            lastStartId=starts.last_id,
        )
    if service.execute_nesting:
        yield format_fields(
            executeNesting=service.execute_nesting, executeFg=service.execute_foreground
        )
    if service.crash_count or service.restart_count or service.restart_delay:
        left = _restart_in_ms(services, service)
        yield format_fields(
            restartCount=service.restart_count,
            restartDelay=f"{round(service.restart_delay * 1000)}ms",
            nextRestartTime="--" if left is None else f"+{left}ms",
            crashCount=service.crash_count,
        )
    yield from _start_lines("Delivered Starts:", [*starts.delivered.values()])
    yield from _start_lines("Pending Starts:", starts.pending)
    yield from _binding_lines(service)


def _start_lines(title: str, items: list[StartItem]) -> Iterator[str]:
    if items:
        yield title
    for index, item in enumerate(items):
        counts = format_fields(id=item.id, dc=item.delivery_count, dxc=item.done_executing_count)
        yield f"#{index} {counts}"
        yield f"  intent={item.intent or 'null'}"


def _binding_lines(service: ServiceRecord) -> Iterator[str]:
    if service.bindings:
        yield "Bindings:"
    for binding in service.bindings.values():
        yield f"* IntentBindRecord intent={{{binding.intent.to_short_string()}}}"
        yield f"  binder={binding.binder or 'null'}"
        yield "  " + format_fields(
            requested=binding.requested,
            received=binding.received,
            hasBound=binding.has_bound,
            doRebind=binding.do_rebind,
        )
    if service.connections:
        yield "All Connections:"
    for connection in service.connections:
        yield f"  {connection} client={connection.client} flags={connection.flags:#x}"


def _restart_in_ms(services: ActiveServices, service: ServiceRecord) -> int | None:
    timer = services.restarts.waiting.get(service)
    return None if timer is None else round((timer.when - services.host.now()) * 1000)


def _notification_facts(service: ServiceRecord) -> dict[str, str | None] | None:
    if not service.foreground_id or (shown := service.notification) is None:
        return None
    return {"title": shown.title, "text": shown.text, "channel_id": shown.channel_id}


def _facts(services: ActiveServices, service: ServiceRecord) -> dict[str, Any]:
    return {
        "component": service.short_name,
        "process": service.process_name,
        "pid": service.app.pid if service.app else None,
        "started": service.starts.requested,
        "last_start_id": service.starts.last_id,
        "pending_starts": [item.id for item in service.starts.pending],
        "delivered_starts": [item.id for item in service.starts.delivered.values()],
        "foreground": service.is_foreground,
        "notification": _notification_facts(service),
        "crash_count": service.crash_count,
        "restart_in_ms": _restart_in_ms(services, service),
        "connections": [
            {
                "process": connection.client.process_name,
                "pid": connection.client.pid,
                "intent": str(connection.binding.intent),
                "flags": connection.flags,
            }
            for connection in service.connections
        ],
    }
