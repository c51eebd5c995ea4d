"""The names that bindIsolatedService gives to the instances of one isolated service."""

import re

from binderpy.content.component_name import ComponentName
from binderpy.content.intent import Intent
from binderpy.content.package_info import ServiceInfo
from binderpy.wire.exceptions import IllegalArgumentException

MAX_LENGTH = 1000  # It becomes part of a process's name.


def check_instance_name(instance: str, intent: Intent) -> None:
    if len(instance) > MAX_LENGTH or not re.fullmatch(r"[A-Za-z0-9_.]*", instance):
        raise IllegalArgumentException(
            f"Illegal instanceName: use at most {MAX_LENGTH} ASCII letters, digits, '_' and '.'"
        )
    if intent.get_component() is None:
        raise IllegalArgumentException(
            f"Can't use custom instance name '{instance}' without explicit component in Intent"
        )


def name_instance(info: ServiceInfo, instance: str) -> ComponentName:
    """Return the name of the instance's ServiceRecord, which also names its process."""
    if not info.isolated_process:
        raise IllegalArgumentException(
            f"Can't use instance name '{instance}' with non-isolated non-sdk sandbox service "
            f"'{info.name}'"
        )
    return ComponentName(info.package_name, f"{info.name}:{instance}")
