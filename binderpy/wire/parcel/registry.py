"""Parcelable classes by their Java names: the only classes that a Parcel's bytes can name."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

from binderpy.wire.exceptions import BadParcelableException

PARCELABLE_WRITE_RETURN_VALUE = 1  # A flag for write_to_parcel: the writer is done with the object.
CONTENTS_FILE_DESCRIPTOR = 1  # A bit in the result of describe_contents.

_Class = TypeVar("_Class", bound=type)

# These lie in higher layers. Each registers itself when its module is imported, at first need.
FRAMEWORK_MODULES = {
    "android.app.ApplicationExitInfo": "app.application_exit_info",
    "android.app.Notification": "app.notification",
    "android.app.NotificationChannel": "app.notification_channel",
    "android.app.PendingIntent": "app.pending_intent",
    "android.app.job.JobInfo": "app.job.job_info",
    "android.app.job.JobParameters": "app.job.job_parameters",
    "android.app.job.JobWorkItem": "app.job.job_work_item",
    "android.content.ClipData": "content.clip_data",
    "android.content.ClipDescription": "content.clip_data",
    "android.content.ComponentName": "content.component_name",
    "android.content.ContentValues": "content.content_values",
    "android.content.Intent": "content.intent",
    "android.content.IntentFilter": "content.intent_filter",
    "android.net.Uri": "content.uri",
    "android.os.Bundle": "os.bundle",
    "android.os.Message": "os.message",
    "android.os.Messenger": "os.messenger",
    "android.os.ParcelFileDescriptor": "os.parcel_file_descriptor",
    "android.os.PersistableBundle": "os.bundle",
    "android.os.ResultReceiver": "os.result_receiver",
    "android.os.SharedMemory": "os.shared_memory",
}

_METHODS = ["write_to_parcel", "create_from_parcel"]

_classes: dict[str, Any] = {}


def parcelable(java_name: str, *other_names: str) -> Callable[[_Class], _Class]:
    """Register a class under its Java name. It is read under `other_names` too.

    A dataclass with no Parcel methods gets a pair that writes its fields in order.
    """
    if not isinstance(java_name, str):
        raise TypeError('@parcelable takes the Java class name: @parcelable("com.example.Track")')

    def register(cls: _Class) -> _Class:
        missing = [name for name in _METHODS if not callable(getattr(cls, name, None))]
        inherits_them = hasattr(cls, "_parcelized") and not vars(cls).keys() & _METHODS
        if hasattr(cls, "__dataclass_fields__") and (missing == _METHODS or inherits_them):
            # Found by name, as the framework's classes are: it is built on this module.
            import_module("binderpy.wire.parcel.parcelize").add_parcel_methods(cls)
        elif missing:
            raise TypeError(
                f"{cls.__name__} cannot be a parcelable: it has no {missing[0]} method. Only a"
                " dataclass needs neither, with @dataclass below @parcelable"
            )
        if "_java_name" not in vars(cls):  # A class with several names picks one in a property.
            cls._java_name = java_name  # type: ignore[attr-defined]
        _classes.update(dict.fromkeys((java_name, *other_names), cls))
        return cls

    return register


def lookup(java_name: str) -> Any:
    """The class registered as `java_name`."""
    if java_name not in _classes and (module := FRAMEWORK_MODULES.get(java_name.split("$")[0])):
        import_module(f"binderpy.{module}")
    try:
        return _classes[java_name]
    except KeyError:
        raise BadParcelableException(
            f"ClassNotFoundException when unmarshalling: {java_name[:200]}. In this process, "
            "import a class marked with @parcelable under that name, or aidl.load() its AIDL file"
        ) from None


def java_name_of(value: object) -> str:
    """The name that `value` is written under as a named parcelable."""
    name = getattr(value, "_java_name", None)
    if not isinstance(name, str) or isinstance(value, type):
        raise TypeError(
            f"cannot write a {type(value).__name__} to a Parcel by name: "
            'mark its class with @parcelable("its.java.Name")'
        )
    return name
