"""Suggests a button for a tap that an activity did not know.

An activity has no list of its buttons, so we search the strings in the code of its `on_click`.
"""

from binderpy.base.suggestions import nearest


def similar_button(on_click: object, name: str) -> str | None:
    constants = getattr(getattr(on_click, "__code__", None), "co_consts", ())
    groups = (each if isinstance(each, tuple | frozenset) else (each,) for each in constants)
    strings = (each for group in groups for each in group if isinstance(each, str))
    buttons = {each.lower(): each for each in strings if each != name}
    wanted = name.lower()
    # A book names a button by its label, such as "Start Service", so a word of that may match.
    known = next((each for each in (wanted, *wanted.split()) if each in buttons), None)
    return buttons.get(known or nearest(wanted, buttons) or "")
