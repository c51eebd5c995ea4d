"""`dumpsys package [PACKAGE] [--json]`."""

import os
import re
from collections.abc import Container, Iterator
from typing import Any

from binderpy.base.suggestions import did_you_mean_dotted
from binderpy.content.intent_filter import IntentFilter
from binderpy.content.package_info import ActivityInfo, ProviderInfo, ServiceInfo
from binderpy.wire.exceptions import IllegalArgumentException
from system_server.core.dumps import dump_of, format_fields, without_options
from system_server.pm import permissions
from system_server.pm.package import KINDS, Component, Package
from system_server.pm.package_table import PackageTable

_HEADINGS = dict(zip(KINDS, ("Activities", "Receivers", "Services", "Providers"), strict=True))


def dump(table: PackageTable, stopped: Container[str], args: list[str]) -> str:
    names = [arg for arg in without_options(args) if arg != "packages"]
    for name in names:
        if name not in table.packages:
            hint = did_you_mean_dotted(name, table.packages)
            raise IllegalArgumentException(f"Unable to find package: {name}{hint and '.'}{hint}")
    packages = [table.packages[name] for name in names or sorted(table.packages)]
    described = [_describe(table, package, stopped) for package in packages]
    lines = ["Packages:"]
    for package, facts in zip(packages, described, strict=True):
        # The built-in packages' permissions would hide the apps in a long list.
        lines += _package_lines(package, facts, bool(names) or not package.setting.is_builtin)
    return dump_of(lines, {"packages": described}).render(args)


def problem_of(package: Package) -> str | None:
    folder = package.application.source_dir
    if package.setting.is_builtin or os.path.isdir(folder):
        return None
    return (
        f"The folder of {package.name} has gone: {folder}. Put it back, install the app from its"
        f" new place, or run `amctl uninstall {package.name}`."
    )


def _describe(table: PackageTable, package: Package, stopped: Container[str]) -> dict[str, Any]:
    app = package.application
    return {
        "name": package.name,
        "uid": package.uid,
        "gids": permissions.gids_of(table, package.uid),
        "shared_user_id": package.shared_user_id,
        "target_sdk": app.target_sdk_version,
        "version_code": package.version_code,
        "version_name": package.version_name,
        "signer": package.setting.signer,
        "folder": app.source_dir or None,
        "data_dir": app.data_dir or None,
        "application": app.class_name,
        "process": app.process_name,
        "enabled": package.is_enabled(),
        "stopped": package.name in stopped,
        "stand_ins": app.stand_ins,
        "problem": problem_of(package),
        "declared_permissions": [
            {"name": name, "protection_level": permissions.protection_to_string(permission)}
            for name, permission in package.permissions.items()
        ],
        "requested_permissions": [_request(table, package, name) for name in package.requested],
        "components": [_component(package, component) for component in package.all_components()],
    }


def _request(table: PackageTable, package: Package, name: str) -> dict[str, Any]:
    permission = table.permissions.get(name)
    return {
        "name": name,
        "granted": permissions.uid_holds(table, package.uid, name),
        "protection_level": permission and permissions.protection_to_string(permission),
    }


def _component(package: Package, component: Component) -> dict[str, Any]:
    info = component.info
    facts: dict[str, Any] = {
        "kind": component.kind,
        "name": info.name,
        "process": info.process_name,
        "exported": info.exported,
        "enabled": package.is_enabled(info),
        "permission": info.permission,
        "filters": [intent_filter.to_dict() for intent_filter in component.filters],
    }
    if isinstance(info, ServiceInfo):
        facts["isolated_process"] = info.isolated_process
    elif isinstance(info, ActivityInfo):
        facts["target_activity"] = info.target_activity
    elif isinstance(info, ProviderInfo):
        facts["authorities"] = info.authority
        facts["read_permission"] = info.read_permission
        facts["write_permission"] = info.write_permission
    return facts


def _pairs(facts: dict[str, Any], *keys: str) -> str:
    """`target_sdk` as `targetSdk=25`, in Android's spelling; absent values are left out."""
    names = {key: re.sub("_(.)", lambda letter: letter[1].upper(), key) for key in keys}
    return format_fields(**{names[key]: facts[key] for key in keys if facts[key] is not None})


def _package_lines(package: Package, facts: dict[str, Any], in_full: bool) -> Iterator[str]:
    yield f"  Package [{package.name}]:"
    for keys in (
        "uid gids shared_user_id signer",
        "target_sdk version_code version_name",
        "enabled stopped stand_ins",
        "process application",
        "folder",
        "data_dir",
        "problem",
    ):
        if line := _pairs(facts, *keys.split()):
            yield f"    {line}"
    if not in_full:
        return
    for section in ("declared_permissions", "requested_permissions"):
        if facts[section]:
            yield f"    {section.replace('_', ' ')}:"
        for entry in facts[section]:
            granted = f"{_pairs(entry, 'granted')} " if "granted" in entry else ""
            level = entry["protection_level"] or "(no installed package defines it)"
            yield f"      {entry['name']}: {granted}prot={level}"
    for kind, components in package.components.items():
        if components:
            yield f"    {_HEADINGS[kind]}:"
        for component in components.values():
            yield from _component_lines(package, component)


def _component_lines(package: Package, component: Component) -> Iterator[str]:
    facts = _component(package, component)
    unusual = [key for key in facts if key not in ("kind", "name", "filters") and facts[key]]
    keys = dict.fromkeys(["process", "exported", "enabled", *unusual])
    yield f"      {component.info.get_component_name().flatten_to_short_string()}"
    yield f"        {_pairs(facts, *keys)}"
    for intent_filter in component.filters:
        yield f"        filter priority={intent_filter.priority}"
        yield from (f"          {line}" for line in _filter_lines(intent_filter))


def _filter_lines(shown: IntentFilter) -> Iterator[str]:
    hosts = [host if port < 0 else f"{host}:{port}" for host, port in shown.authorities]
    for label, items in (
        ("Action", shown.actions),
        ("Category", shown.categories),
        ("Scheme", shown.schemes),
        ("Ssp", shown.scheme_specific_parts),
        ("Authority", hosts),
        ("Path", shown.paths),
        ("Type", shown.types),
    ):
        yield from (f'{label}: "{item}"' for item in items)
