"""SystemServiceRegistry: from a service's name to the manager that wraps its binder."""

import functools
import importlib
import os
import sys
from types import ModuleType
from typing import Any

import msgpack

from binderpy.app.activity_manager import ActivityManager
from binderpy.app.runtime.user_code import (
    forget_service_files,
    import_service_file,
    is_service_file,
)
from binderpy.base import current
from binderpy.base.files import replace_file
from binderpy.base.records import layers, steps
from binderpy.base.spelling import hint_java_spellings
from binderpy.content.context import Context
from binderpy.ipc.process_state import ProcessState
from binderpy.os.log import Log
from binderpy.os.service_manager import ServiceManager

# By module and class, so that a process imports only the managers that it asks for.
_MANAGERS = {
    Context.ACTIVITY_SERVICE: ("binderpy.app.activity_manager", "ActivityManager"),
    Context.ALARM_SERVICE: ("binderpy.app.alarm_manager", "AlarmManager"),
    Context.HELLO_SERVICE: ("binderpy.os.hello_world_manager", "HelloWorldManager"),
    Context.JOB_SCHEDULER_SERVICE: ("binderpy.app.job.job_scheduler", "JobScheduler"),
    Context.NOTIFICATION_SERVICE: ("binderpy.app.notification_manager", "NotificationManager"),
    Context.POWER_SERVICE: ("binderpy.os.power_manager", "PowerManager"),
}
# Users' managers are not compiled into every process, so system_server lists them in this file.
_USERS_MANAGERS = "system-managers"
_registered: dict[str, type] = {}


def get_system_service(context: Context, cache: dict[str, object], name: str | type) -> Any:
    """Get the manager of this name or class, or None. `cache` has those of this Context."""
    if isinstance(name, type):
        name = name_of(name) or name.__qualname__
    with layers.step(steps.GET_SYSTEM_SERVICE, name=name, cached=name in cache):
        if name in cache:
            return cache[name]
        manager = _create(context, name)
    if manager is None:
        # Code that is ported with Kotlin's `?.` would otherwise be skipped without a word.
        modelled = ", ".join(sorted(_MANAGERS | _users_managers()))
        why = "it is not running" if name in _MANAGERS else f"only these are modelled: {modelled}"
        Log.w("SystemServiceRegistry", f"get_system_service({name!r}) returns None: {why}")
        return None
    return cache.setdefault(name, manager)


def name_of(manager: type) -> str | None:
    known = [*_users_managers().items(), *_MANAGERS.items()]
    return next((name for name, (_, cls) in known if cls == manager.__qualname__), None)


def _create(context: Context, name: str) -> object:
    if name == Context.ACTIVITY_SERVICE:
        return ActivityManager()
    home = _users_managers().get(name) or _MANAGERS.get(name)
    if home is None or (binder := ServiceManager.check_service(name)) is None:
        return None
    place, qualified_name = home
    module = _import_manager(place) if os.path.isabs(place) else importlib.import_module(place)
    manager: Any = functools.reduce(getattr, qualified_name.split("."), module)
    hint_java_spellings(manager)
    return manager(context, binder)


def _import_manager(path: str) -> ModuleType:
    ProcessState.self().on_detach(forget_service_files)
    return import_service_file(path)


def register_service(name: str, manager: type) -> None:
    """In system_server: say where every process finds the class of this service's manager."""
    if not isinstance(manager, type) or "<locals>" in manager.__qualname__:
        raise TypeError(f"a manager is a class at the top of a file, not {manager!r}")
    from binderpy.app.runtime.manager_check import check_signature

    check_signature(manager)
    _registered[name] = manager
    homes = {name: _home_of(each) for name, each in _registered.items()}
    packed = msgpack.packb(homes, unicode_errors="surrogatepass")  # Paths are any bytes.
    replace_file(current.directory().run_path(_USERS_MANAGERS), packed)


def _home_of(manager: type) -> tuple[str, str]:
    module = manager.__module__
    place = sys.modules[module].__file__ if is_service_file(module) else module
    return str(place), manager.__qualname__


def registered_managers() -> list[type]:
    return list(_registered.values())


def _users_managers() -> dict[str, tuple[str, str]]:
    try:
        with open(current.directory().run_path(_USERS_MANAGERS), "rb") as file:
            managers: dict[str, tuple[str, str]] = msgpack.unpackb(
                file.read(), unicode_errors="surrogatepass"
            )
            return managers
    except FileNotFoundError:
        return {}
