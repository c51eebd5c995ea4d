"""What only a <provider> has: its order, its paths' permissions, and what may be granted."""

from typing import Any

from binderpy.content.install_failure import InstallCode
from binderpy.content.package_info import PathPermission, ProviderInfo
from binderpy.content.pattern_matcher import PatternMatcher
from binderpy.wire.exceptions import IllegalArgumentException
from system_server.pm.attributes import Attributes, is_unresolved
from system_server.pm.failures import PackageFailure
from system_server.pm.package import Package
from system_server.pm.package_table import PackageTable
from system_server.pm.xml_reader import Element

# Of several, the first in this order counts.
_PATH_ATTRIBUTES = {
    "pathAdvancedPattern": PatternMatcher.PATTERN_ADVANCED_GLOB,
    "pathPattern": PatternMatcher.PATTERN_SIMPLE_GLOB,
    "pathPrefix": PatternMatcher.PATTERN_PREFIX,
    "pathSuffix": PatternMatcher.PATTERN_SUFFIX,
    "path": PatternMatcher.PATTERN_LITERAL,
}


def parse_provider(read: Attributes, element: Element, fields: dict[str, Any]) -> ProviderInfo:
    """A stored manifest must open, so only `check_providers` refuses a bad value."""
    try:
        options = _options(read, element)
    except PackageFailure:
        options = {}
    return ProviderInfo(
        authority=read.text(element, "authorities"),
        read_permission=read.permission(element, "readPermission", fields["permission"]),
        write_permission=read.permission(element, "writePermission", fields["permission"]),
        **options,
        **fields,
    )


def check_providers(read: Attributes, table: PackageTable, package: Package) -> None:
    """Refuse to install a provider that is malformed, or whose authority another package has."""
    setting = package.setting
    quiet = Attributes(setting.manifest_path, setting.name, setting.namespace)
    for application in setting.manifest.find_all("application")[:1]:
        for element in application.find_all("provider"):
            _options(quiet, element)
            if not quiet.text(element, "authorities"):
                problem = "<provider> does not specify android:authorities"
                if not setting.stand_ins:
                    raise read.fail(element, problem)
                read.warn(element, f"{problem}: it is taken to be a library's")
    for authority, info in package.authorities():
        owner = table.authorities.get(authority, info).package_name
        if owner != package.name and not is_unresolved(authority):
            raise PackageFailure(
                InstallCode.INSTALL_FAILED_CONFLICTING_PROVIDER,
                f"Can't install because provider name {authority} (in package {package.name}) is"
                f" already used by {owner}",
            )


def _options(read: Attributes, element: Element) -> dict[str, Any]:
    grantable = [_path(read, child) for child in element.find_all("grant-uri-permission")]
    patterns = [pattern for pattern in grantable if pattern is not None]
    guarded = []
    for child in element.find_all("path-permission"):
        both = read.permission(child, "permission", None)
        names = [read.permission(child, f"{mode}Permission", both) for mode in ("read", "write")]
        if not any(names):
            read.warn(child, "<path-permission> names no permission: it is skipped")
        elif (path := _path(read, child, *names)) is not None:
            guarded.append(path)
    return {
        "init_order": read.integer(element, "initOrder", 0),
        "multiprocess": read.boolean(element, "multiprocess"),
        "grant_uri_permissions": read.boolean(element, "grantUriPermissions") or bool(patterns),
        "uri_permission_patterns": patterns or None,
        "path_permissions": guarded or None,
    }


def _path(
    read: Attributes, element: Element, to_read: str | None = None, to_write: str | None = None
) -> PathPermission | None:
    for attribute, kind in _PATH_ATTRIBUTES.items():
        if (text := read.text(element, attribute)) is not None:
            try:
                return PathPermission(text, kind, to_read, to_write)
            except IllegalArgumentException as error:
                raise read.fail(element, str(error)) from None
    read.warn(element, f"<{element.tag}> names no path: it is skipped")
    return None
