"""The children of <application>: activities, aliases, receivers, services and providers."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from binderpy.content.intent_filter import IntentFilter
from binderpy.content.package_info import ActivityInfo, ApplicationInfo, ComponentInfo, ServiceInfo
from binderpy.content.pattern_matcher import PatternMatcher
from binderpy.os.build import Build
from binderpy.os.bundle import Bundle
from binderpy.wire.exceptions import IllegalArgumentException
from binderpy.wire.parcel.value_types import Float
from system_server.pm.attributes import Attributes, parse_integer
from system_server.pm.package import KINDS, Component
from system_server.pm.platform import FOREGROUND_SERVICE_TYPES
from system_server.pm.provider_parser import parse_provider
from system_server.pm.xml_reader import Element

MAX_FILTER_SIZE = 4000  # Adding to a filter takes time in proportion to its size.

_LAUNCH_MODES = ("standard", "singleTop", "singleTask", "singleInstance", "singleInstancePerTask")
_PATTERN_OF_SUFFIX = {
    "": PatternMatcher.PATTERN_LITERAL,
    "Prefix": PatternMatcher.PATTERN_PREFIX,
    "Pattern": PatternMatcher.PATTERN_SIMPLE_GLOB,
    "AdvancedPattern": PatternMatcher.PATTERN_ADVANCED_GLOB,
    "Suffix": PatternMatcher.PATTERN_SUFFIX,
}
_OTHER_CHILDREN = """
    library meta-data processes profileable property sdk-library static-library uses-library
    uses-native-library uses-package uses-sdk-library uses-static-library
"""


def parse_meta_data(read: Attributes, parent: Element) -> Bundle | None:
    """Values take the type that they look like, as the build gives it. Resources stay names."""
    values: dict[str, Any] = {}
    for element in parent.find_all("meta-data"):
        given = element.attributes
        text = given.get("android:value", given.get("android:resource", ""))
        values[read.required(element)] = _typed(text)
    return Bundle(values) if values else None


def _typed(text: str) -> object:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"-?[0-9]{1,30}\.[0-9]+", text):
        return Float(text)
    if re.fullmatch(r"#([0-9a-fA-F]{3,4}|[0-9a-fA-F]{6}|[0-9a-fA-F]{8})", text):
        # A colour is the int 0xAARRGGBB. A short form doubles each digit. Alpha defaults to ff.
        digits = "".join(digit * (2 if len(text) <= 5 else 1) for digit in text[1:])
        return int.from_bytes(bytes.fromhex(digits.rjust(8, "f")), signed=True)
    number = parse_integer(text)
    return text if number is None else number


class ComponentParser:
    def __init__(
        self, read: Attributes, application: ApplicationInfo, target_assumed: bool
    ) -> None:
        self.read, self.application, self._target_assumed = read, application, target_assumed
        self.components: dict[str, dict[str, Component]] = {kind: {} for kind in KINDS}

    def parse(self, application: Element) -> dict[str, dict[str, Component]]:
        for element in application.children:
            kind = "activity" if element.tag == "activity-alias" else element.tag
            if kind in KINDS:
                self._add(kind, element)
            elif element.tag not in _OTHER_CHILDREN.split():
                self.read.warn(element, f"<{element.tag}> is unknown under <application>: skipped")
        return self.components

    def _add(self, kind: str, element: Element) -> None:
        read, app = self.read, self.application
        name = read.class_name(element)
        filters = self._filters(kind, element)
        fields = {
            "name": name,
            "package_name": app.package_name,
            "non_localized_label": read.label(element),
            "application_info": app,
            "process_name": read.process(element, app.process_name),
            "permission": read.permission(element, "permission", app.permission),
            "exported": self._exported(kind, element, name, bool(filters)),
            "enabled": read.boolean(element, "enabled", True),
        }
        makers: dict[str, Callable[[Element, dict[str, Any]], ComponentInfo]] = {
            "service": self._service,
            "provider": partial(parse_provider, read),
            "activity-alias": self._alias,
        }
        make = makers.get(element.tag, self._activity)
        if earlier := self.components[kind].get(name):
            read.warn(element, f"{name} is declared twice: this one counts, with both's filters")
            filters = earlier.filters + filters
        info, meta_data = make(element, fields), parse_meta_data(read, element)
        self.components[kind][name] = Component(kind, info, filters, meta_data)

    def _exported(self, kind: str, element: Element, name: str, has_filters: bool) -> bool:
        target = self.application.target_sdk_version
        if kind == "provider":
            return self.read.boolean(
                element, "exported", target < Build.VERSION_CODES.JELLY_BEAN_MR1
            )
        if (
            has_filters
            and target >= Build.VERSION_CODES.S
            and not self.read.has(element, "exported")
        ):
            problem = (
                f"{name}: Targeting S+ (version 31 and above) requires that an explicit value for"
                " android:exported be defined when intent filters are present"
            )
            if not self._target_assumed:  # Our own guess must not refuse an app.
                raise self.read.fail(element, problem)
            self.read.warn(element, f"{problem}. Add it, or install with --target-sdk 30")
        return self.read.boolean(element, "exported", has_filters)

    def _service(self, element: Element, fields: dict[str, Any]) -> ServiceInfo:
        read = self.read
        # No value is refused, because a stored manifest may have any, and must still open.
        app_zygote = element.attributes.get("android:useAppZygote", "").lower() == "true"
        return ServiceInfo(
            flags=read.flag(element, "stopWithTask", ServiceInfo.FLAG_STOP_WITH_TASK)
            | (ServiceInfo.FLAG_USE_APP_ZYGOTE if app_zygote else 0)
            | read.flag(element, "isolatedProcess", ServiceInfo.FLAG_ISOLATED_PROCESS),
            foreground_service_type=read.flags(
                element, "foregroundServiceType", FOREGROUND_SERVICE_TYPES
            ),
            **fields,
        )

    def _activity(self, element: Element, fields: dict[str, Any]) -> ActivityInfo:
        read = self.read
        modes = {mode: number for number, mode in enumerate(_LAUNCH_MODES)}
        return ActivityInfo(
            flags=read.flag(element, "noHistory", ActivityInfo.FLAG_NO_HISTORY)
            | read.flag(element, "excludeFromRecents", ActivityInfo.FLAG_EXCLUDE_FROM_RECENTS),
            launch_mode=read.flags(element, "launchMode", modes),
            task_affinity=read.task_affinity(element, self.application.task_affinity),
            theme=element.attributes.get("android:theme", self.application.theme),
            **fields,
        )

    def _alias(self, element: Element, fields: dict[str, Any]) -> ActivityInfo:
        name = self.read.class_name(element, "targetActivity")
        if declared := self.components["activity"].get(name):
            alias = ActivityInfo(**vars(declared.info))
            fields["process_name"] = alias.process_name
            if fields["non_localized_label"] is None:
                fields["non_localized_label"] = alias.non_localized_label
        else:
            problem = f"<activity-alias> target activity {name} is not declared before it"
            if not self.application.stand_ins:
                raise self.read.fail(element, problem)
            self.read.warn(element, f"{problem}: it is taken to be a library's")
            alias = self._activity(element, fields)
        vars(alias).update(
            fields,
            target_activity=alias.target_activity or name,
            permission=self.read.permission(element, "permission", None),
        )
        return alias

    def _filters(self, kind: str, component: Element) -> list[IntentFilter]:
        filters = []
        for element in component.find_all("intent-filter"):
            intent_filter = self._filter(element)
            if not intent_filter.actions and kind in ("activity", "receiver"):
                self.read.warn(element, "No actions in intent filter: it is skipped")
                continue
            system = self.application.flags & ApplicationInfo.FLAG_SYSTEM
            if kind == "activity" and not system:  # Only system apps may raise it.
                intent_filter.priority = min(intent_filter.priority, 0)
            filters.append(intent_filter)
        return filters

    def _filter(self, element: Element) -> IntentFilter:
        if len(element.children) > MAX_FILTER_SIZE:
            raise self.read.fail(element, f"a filter has at most {MAX_FILTER_SIZE} elements")
        made = IntentFilter()
        made.priority = self.read.integer(element, "priority", 0)
        for action in element.find_all("action"):
            made.add_action(self.read.required(action))
        for category in element.find_all("category"):
            made.add_category(self.read.required(category))
        for data in element.find_all("data"):
            try:
                self._add_data(made, data)
            except IllegalArgumentException as error:
                raise self.read.fail(data, str(error)) from None
        return made

    def _add_data(self, made: IntentFilter, data: Element) -> None:
        read = self.read
        if (mime_type := read.text(data, "mimeType")) is not None:
            made.add_data_type(mime_type if "${" not in mime_type else f"{mime_type}/unresolved")
        if (scheme := read.text(data, "scheme")) is not None:
            made.add_data_scheme(scheme)
        if (host := read.text(data, "host")) is not None:
            made.add_data_authority(host, read.integer(data, "port", -1))
        for suffix, pattern_type in _PATTERN_OF_SUFFIX.items():
            if (ssp := read.text(data, f"ssp{suffix}")) is not None:
                made.add_data_scheme_specific_part(ssp, pattern_type)
            if (path := read.text(data, f"path{suffix}")) is not None:
                made.add_data_path(path, pattern_type)
