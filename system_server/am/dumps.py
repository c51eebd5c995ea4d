"""`dumpsys activity`: picks the section that was asked for, and writes it as text or JSON."""

from binderpy.binder.call_limit import call_timeout
from binderpy.wire.exceptions import IllegalArgumentException, RemoteException
from system_server.am.services.active_services import ActiveServices
from system_server.am.services.dump import matching
from system_server.am.system_host import SystemHost
from system_server.core.dumps import Dump, Section, identity_hash, without_options

CLIENT_TIMEOUT = 6.0  # Real seconds.
_SHORT_NAMES = {
    "prov": "providers",
    "a": "activities",
    "b": "broadcasts",
    "p": "processes",
    "s": "services",
}


def dump_activity(
    host: SystemHost, services: ActiveServices, sections: dict[str, Section], args: list[str]
) -> str:
    words = without_options(args)
    if words[:1] in (["-h"], ["--help"]):
        return _help(sections)
    if words[:1] == ["service"]:
        return _dump_clients(host, services, words[1:]).render(args)
    with host.locked():
        dump = _dump_sections(sections, words)
    return dump.render(args)


def _help(sections: dict[str, Section]) -> str:
    letters = {name: f" (or {letter})" for letter, name in _SHORT_NAMES.items()}
    lines = [
        "Activity manager dump options:",
        "  [-h] [--json] [cmd] ...",
        "  With no cmd, every section is dumped. cmd may be one of:",
        *(f"    {name}{letters.get(name, '')} [PACKAGE...]" for name in sorted(sections)),
        "    service [COMPONENT] [ARGUMENT...]: what the service's own dump method writes",
    ]
    return "\n".join(lines) + "\n"


def _dump_sections(sections: dict[str, Section], words: list[str]) -> Dump:
    if not words:
        dumps = {name: section([]) for name, section in sections.items()}
        text = "\n\n".join(dump.text.rstrip("\n") for dump in dumps.values())
        return Dump(text, {name: dump.data for name, dump in dumps.items()})
    if (name := _SHORT_NAMES.get(words[0], words[0])) not in sections:
        known = ", ".join(sorted([*sections, "service"]))
        raise IllegalArgumentException(f"Bad activity command: {name}; it is one of {known}")
    return sections[name](words[1:])


def _dump_clients(host: SystemHost, services: ActiveServices, words: list[str]) -> Dump:
    """Call each service's own `dump`. The lock is not held while an app is asked."""
    with host.locked():
        chosen = list(matching(services, words[:1]))
        for process in filter(None, (service.app for service in chosen)):
            services.processes.unfreeze_locked(process)
        found = [
            (service, app.pid, app.thread) if (app := service.app) else (service, None, None)
            for service in chosen
        ]
    if not found:
        raise IllegalArgumentException(f"No services match: {words[0] if words else 'all'}")

    lines, data = [], []
    for service, pid, thread in found:
        text = None
        if thread is not None:
            try:
                with call_timeout(CLIENT_TIMEOUT):
                    text = thread.dump_service(service, words[1:])
            except (RemoteException, TimeoutError) as error:
                text = f"Failure while dumping the service: {error}"
        where = f"pid={pid} user=0" if pid else "pid=(not running)"
        lines.append(f"SERVICE {service.short_name} {identity_hash(service)} {where}")
        if text is not None:
            own_lines = text.removesuffix("\n").split("\n") if text else []
            lines += ["  Client:", *(f"    {line}" for line in own_lines)]
        data.append({"component": service.short_name, "pid": pid, "dump": text})
    return Dump("\n".join(lines), data)
