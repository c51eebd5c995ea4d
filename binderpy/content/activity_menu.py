"""The rules of `PackageManager.query_intent_activity_options`, which fills a menu of activities.

The answers to the specific Intents come first. An answer to the general Intent is dropped if an
earlier entry already offers its activity, or one of its actions other than the general one.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Iterable

    from binderpy.content.component_name import ComponentName
    from binderpy.content.intent import Intent
    from binderpy.content.package_info import ResolveInfo


def activity_menu(
    caller: ComponentName | None,
    specifics: Iterable[tuple[int, Intent, ResolveInfo]],
    intent: Intent,
    general: list[ResolveInfo],
) -> list[ResolveInfo]:
    """Each specific comes with its index and its answer. `general` answers `intent`."""

    def actions_of(answer: ResolveInfo) -> set[str | None]:
        return {*(answer.filter.actions if answer.filter else ())} - {intent.get_action()}

    menu = []
    for index, specific, entry in specifics:
        repeats = [
            answer
            for answer in general
            if _name(answer) == _name(entry) or specific.get_action() in actions_of(answer)
        ]
        general = [answer for answer in general if answer not in repeats]
        if repeats and specific.get_component():
            entry = repeats[0]  # Android prefers it, because it says how the filter matched.
        entry.specific_index = index
        menu.append(entry)

    offered: set[str | None] = set()
    for answer in general:
        if offered.isdisjoint(actions_of(answer)):
            offered |= actions_of(answer)
            menu.append(answer)

    if own := next((entry for entry in menu if _name(entry) == caller), None):
        menu.remove(own)
    return menu


def _name(answer: ResolveInfo) -> ComponentName:
    return answer.get_component_info().get_component_name()
