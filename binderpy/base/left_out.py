"""The one list of Android's public members that binderpy's classes leave out, and why.

A class that is named here has the decorator `explains_left_out`. Using one of its missing members
then raises AttributeError with the reason, and `hasattr` and type checkers see no member.
"""

from typing import NoReturn, TypeVar

from binderpy.base.spelling import hint_java_spellings

_Class = TypeVar("_Class", bound=type)

_CREATOR = {"CREATOR": "a parcelable's class is its creator, so pass the class itself"}
_A_FUNCTION = "pass a function, or any object that has the interface's method"
_JAVA_XML = "it takes Java's XML parser or serializer"

# By class: names, separated by spaces, and the reason that they share.
LEFT_OUT: dict[str, dict[str, str]] = {
    "Binder": {
        "clear_calling_work_source get_calling_work_source_uid restore_calling_work_source"
        " set_calling_work_source_uid": "a work source says whom to charge for the battery, and"
        " there is no battery",
        "get_calling_user_handle": "a device has only the user 0",
    },
    "Bundle": _CREATOR,
    "ClipData": _CREATOR,
    "ClipData.Item": {
        "coerce_to_html_text coerce_to_styled_text coerce_to_text get_text_links": "it prepares"
        " text for a screen",
    },
    "ClipDescription": {
        **_CREATOR,
        "get_classification_status get_confidence_score get_timestamp is_styled_text": "only the"
        " clipboard sets it, and there is no clipboard",
    },
    "ComponentName": _CREATOR,
    "Handler": {"Callback": _A_FUNCTION},
    "Intent": {
        **_CREATOR,
        "parse_intent": _JAVA_XML,
        "ShortcutIconResource": "an app has no resources",
    },
    "IntentFilter": {**_CREATOR, "read_from_xml write_to_xml": _JAVA_XML},
    "Message": _CREATOR,
    "MessageQueue": {"IdleHandler": _A_FUNCTION},
    "Messenger": _CREATOR,
    "Parcel": {
        "create_fixed_array read_fixed_array write_fixed_array": "it learns the elements' type"
        " from Java's array classes. Declare the array in AIDL, as in int[2][3]",
        "STRING_CREATOR": "use write_string_list and create_string_array_list",
    },
    "ParcelFileDescriptor": {
        **_CREATOR,
        "MODE_WORLD_READABLE MODE_WORLD_WRITEABLE": "every process runs as the same real user",
        "OnCloseListener": _A_FUNCTION,
    },
    "PersistableBundle": _CREATOR,
    "ResultReceiver": _CREATOR,
    "Uri": _CREATOR,
}


class LeftOut:
    """Takes the place of a missing member. Unlike `__getattr__`, it slows no other attribute."""

    def __init__(self, member: str, reason: str) -> None:
        self._member, self._reason = member, reason

    def __get__(self, instance: object, owner: type | None = None) -> NoReturn:
        raise AttributeError(f"binderpy leaves out Android's {self._member}: {self._reason}")


def explains_left_out(cls: _Class) -> _Class:
    """Make each member that `LEFT_OUT` lists for this class say why it is missing."""
    for names, reason in LEFT_OUT[cls.__qualname__].items():
        for name in names.split():
            assert name not in vars(cls), f"{cls.__qualname__} has {name}, so it is not left out"
            setattr(cls, name, LeftOut(f"{cls.__qualname__}.{name}", reason))
    hint_java_spellings(cls)
    return cls
