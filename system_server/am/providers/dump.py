"""`dumpsys activity providers`, and `dumpsys content`."""

from typing import Any

from system_server.am.providers.content_observers import ContentObservers
from system_server.am.providers.content_providers import ContentProviders
from system_server.am.providers.provider_record import ContentProviderRecord
from system_server.core.dumps import Dump, dump_of


def dump_providers(providers: ContentProviders, packages: list[str]) -> Dump:
    records = [
        record
        for record in providers.by_name.values()
        if not packages or record.info.package_name in packages
    ]
    lines = ["ACTIVITY MANAGER CONTENT PROVIDERS (dumpsys activity providers)"]
    for heading, published in (("Published", True), ("Launching", False)):
        if listed := [record for record in records if record.published == published]:
            lines.append(f"  {heading} content providers:")
            lines += [line for record in listed for line in _lines_of(record)]

    grants = [
        {"uid": uid, "uri": str(grant.uri), "prefix": grant.prefix}
        | {"modes": grant.modes, "persisted": grant.persisted_modes}
        for uid in list(providers.grants.by_uid)
        for grant in providers.grants.held_by(uid)
        if not packages or {grant.source, grant.target} & set(packages)
    ]
    if grants:
        lines.append("  Granted Uri Permissions:")
    for each in grants:
        lines.append(
            f"  * UID {each['uid']} holds {each['uri']}{' [prefix]' if each['prefix'] else ''}"
            f" mode=0x{each['modes']} persisted=0x{each['persisted']}"
        )
    if not (records or grants):
        lines.append("  (nothing)")
    return dump_of(lines, {"providers": [*map(_data_of, records)], "grants": grants})


def _lines_of(record: ContentProviderRecord) -> list[str]:
    info = record.info
    lines = [
        f"  * {record}",
        f"    package={info.package_name} process={info.process_name}",
        f"    proc={record.app}",
        f"    uid={info.application_info.uid} authority={info.authority}",
    ]
    if record.holder_for(None).missing:
        lines.append("    It has no Python class.")
    if record.connections:
        lines.append("    Connections:")
    for each in record.connections.values():
        waiting = " WAITING" if each.waiters else ""
        lines.append(
            f"      -> {each.client.short_string()} s{each.stable} u{each.unstable}{waiting}"
        )
    return lines


def _data_of(record: ContentProviderRecord) -> dict[str, Any]:
    return {
        "component": record.short_name,
        "authorities": record.info.authorities,
        "process": record.info.process_name,
        "pid": record.app.pid,
        "published": record.published,
        "connections": [
            {"pid": each.client.pid, "stable": each.stable, "unstable": each.unstable}
            for each in record.connections.values()
        ],
    }


def dump_observers(observers: ContentObservers) -> Dump:
    data = [
        {"uri": "/".join(each.path), "pid": app.pid, "descendants": each.notify_for_descendants}
        for app, entries in observers.by_process.items()
        for each in entries
    ]
    lines = [f"  {each['uri']}: pid={each['pid']}" for each in data]
    return dump_of(["Observer tree:", *lines], data)
