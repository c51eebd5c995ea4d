"""Finds the components that match an Intent, best first, or explains why none does."""

from collections.abc import Container

from binderpy.base.suggestions import did_you_mean_dotted
from binderpy.content.component_name import ComponentName
from binderpy.content.intent import Intent
from binderpy.content.package_info import ActivityInfo, ComponentInfo, ResolveInfo, ServiceInfo
from binderpy.content.package_manager import PackageManager as PM
from system_server.pm.package import Component, Package
from system_server.pm.package_table import PackageTable

_MISMATCHES = {-1: "MIME type", -2: "data", -4: "category"}


def find_component(
    table: PackageTable, kind: str, name: ComponentName, flags: int
) -> ComponentInfo | None:
    package = table.packages.get(name.get_package_name())
    component = package and package.components[kind].get(name.get_class_name())
    if package and component and _is_wanted(package, component, flags):
        return package.info_of(component, flags)
    return None


def query(
    table: PackageTable,
    kind: str,
    intent: Intent,
    resolved_type: str | None = None,
    flags: int = 0,
    stopped: Container[str] = (),
) -> list[ResolveInfo]:
    intent = _selector_or_self(intent)
    if name := intent.get_component():
        info = find_component(table, kind, name, flags)
        return [_answer(info)] if info else []
    indexed = intent.get_action() or resolved_type or intent.get_type() or intent.get_scheme()
    if not indexed and intent.get_package() is None:
        return []  # Android looks filters up by those, unless it can try all of one package's.
    action = intent.get_action()
    answers = [
        answer
        for package in _candidates(table, intent)
        if action is None or action in package.actions
        if not (intent.is_excluding_stopped() and package.name in stopped)
        for component in package.components[kind].values()
        if (answer := _match(package, component, intent, resolved_type, flags))
        and _is_wanted(package, component, flags)
    ]
    return sorted(answers, key=_rank)


def _selector_or_self(intent: Intent) -> Intent:
    return intent if intent.get_component() else intent.get_selector() or intent


def _candidates(table: PackageTable, intent: Intent) -> list[Package]:
    if (name := intent.get_package()) is None:
        return list(table.packages.values())
    return [table.packages[name]] if name in table.packages else []


def _is_wanted(package: Package, component: Component, flags: int) -> bool:
    if flags & PM.MATCH_SYSTEM_ONLY and not package.setting.is_system:
        return False
    return bool(flags & PM.MATCH_DISABLED_COMPONENTS) or package.is_enabled(component.info)


def _answer(info: ComponentInfo) -> ResolveInfo:
    return ResolveInfo(
        service_info=info if isinstance(info, ServiceInfo) else None,
        activity_info=info if isinstance(info, ActivityInfo) else None,
    )


def _match(
    package: Package, component: Component, intent: Intent, resolved_type: str | None, flags: int
) -> ResolveInfo | None:
    """Return the match of the component's first filter that accepts the Intent."""
    for intent_filter in component.filters:
        quality = intent_filter.match_intent(intent, resolved_type)
        is_default = intent_filter.has_category(Intent.CATEGORY_DEFAULT)
        if quality >= 0 and (is_default or not flags & PM.MATCH_DEFAULT_ONLY):
            answer = _answer(package.info_of(component, flags))
            answer.filter = intent_filter if flags & PM.GET_RESOLVED_FILTER else None
            answer.priority = intent_filter.priority
            answer.match, answer.is_default = quality, is_default
            return answer
    return None


def _rank(answer: ResolveInfo) -> tuple[int, bool, int, bool, str]:
    app = answer.get_component_info().application_info
    third_party = not app.flags & app.FLAG_SYSTEM
    return -answer.priority, not answer.is_default, -answer.match, third_party, app.package_name


def explain_unresolved(table: PackageTable, kind: str, intent: Intent) -> str:
    """Say why the Intent matches no component of this kind, and suggest a near name."""
    intent = _selector_or_self(intent)
    name = intent.get_component()
    package_name = name.get_package_name() if name else intent.get_package()
    if package_name is not None and package_name not in table.packages:
        everything = (c for p in table.packages.values() for c in p.components[kind].values())
        near = name and did_you_mean_dotted(
            name.flatten_to_short_string(), map(_short_name, everything)
        )
        hint = near or did_you_mean_dotted(package_name, table.packages)
        return f"The package {package_name} is not installed.{hint or ' See `amctl install`.'}"
    if disabled := query(table, kind, intent, flags=PM.MATCH_DISABLED_COMPONENTS):
        info = disabled[0].get_component_info()
        package = table.packages[info.package_name]
        if not package.is_enabled(info):
            off = info.get_component_name().flatten_to_short_string()
            off = off if package.is_enabled() else package.name
            return f"{off} is disabled. Turn it on with `amctl pm enable {off}`."
    if name is not None:
        return _explain_name(table.packages[name.get_package_name()], kind, name)
    return _explain_filters(table, kind, intent)


def _short_name(component: Component) -> str:
    return component.info.get_component_name().flatten_to_short_string()


def _explain_name(package: Package, kind: str, name: ComponentName) -> str:
    short = name.flatten_to_short_string()
    for other in package.all_components():
        if other.info.name == name.get_class_name():
            return f"{short} is declared as <{other.kind}>, not as <{kind}>."
    declared = [_short_name(component) for component in package.components[kind].values()]
    hint = did_you_mean_dotted(short, declared)
    if not hint and 0 < len(declared) <= 3:
        hint = f" It has {', '.join(declared)}."
    hint = hint or " After a change to the manifest, install the app again."
    return f"{package.name} declares no <{kind}> {name.get_class_name()}.{hint}"


def _explain_filters(table: PackageTable, kind: str, intent: Intent) -> str:
    action = intent.get_action()
    filters = [
        (component, intent_filter)
        for package in _candidates(table, intent)
        for component in package.components[kind].values()
        for intent_filter in component.filters
    ]
    if action is None:
        return f"The Intent has no component and no action, and no <{kind}> takes it so."
    near = [(f.match_intent(intent), c) for c, f in filters if f.has_action(action)]
    if near:
        outcome, component = max(near, key=lambda miss: (miss[0] >= 0, -miss[0]))
        if outcome >= 0:
            return f"The filter of {_short_name(component)} lacks {Intent.CATEGORY_DEFAULT}."
        return f"{_short_name(component)} takes that action, but not that {_MISMATCHES[outcome]}."
    hint = did_you_mean_dotted(action, (known for _, f in filters for known in f.actions))
    return f"No <{kind}> of {intent.get_package() or 'any app'} has the action {action}.{hint}"
