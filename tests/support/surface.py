"""The public surface as it is now, to be held to tests/surface/promised.txt.

`python tests/support/surface.py` records what has been added. It never changes or drops a line.
"""

import argparse
import dis
import inspect
import re
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from unittest import mock

import binderpy
from binderpy.amctl import intent_arguments, main
from binderpy.amctl.commands import pm, service
from binderpy.base.left_out import LeftOut
from binderpy.base.spelling import JavaSpelling
from binderpy.ipc import aidl_runtime
from binderpy.testing import plugin, report
from binderpy.wire.parcel.fields import ParcelableFields

PROMISED = Path(__file__).resolve().parents[1] / "surface" / "promised.txt"
_HEADING = "# What every later release keeps: see docs/api.md and tests/support/surface.py.\n"

# Reachable without an underscore, because another of our modules needs it, and not promised.
# `()` is the constructor, and `method(name)` one parameter.
INTERNAL = {
    "ActivityManager": "() get_service peek_service",
    "ActivityOptions": "()",
    "AlarmManager": "()",
    "AlarmManager.AlarmClockInfo": "show_intent trigger_time",
    "AndroidException": "failure",
    "ApplicationExitInfo": """
        description importance package_uid pid process_name real_uid reason status sub_reason
        timestamp
    """,
    "ApplicationInfo": "class_name_of foreign_roots namespace persistent stand_ins",
    "AttributionSource": "()",
    "Binder": "exec_transact",
    "BinderProxy": "() cookie number received",
    "BroadcastReceiver": "get_pending_result set_pending_result",
    "BroadcastReceiver.PendingResult": "() aborted code data extras initial_sticky ordered",
    "ClipData": "to_short_string",
    "ClipData.Item": "to_short_string",
    "ClipDescription": "add_mime_types to_short_string",
    "ContentObserver": "transport",
    "ContentProviderClient": "() provider reference",
    "ContentProviderOperation": """
        expected_count kind selection selection_args selection_back_references uri
        value_back_references values
    """,
    "ContentProviderOperation.Builder": "()",
    "ContentResolver": "()",
    "ContextParams": "()",
    "Cursor": "call_on_close fill_window",
    "Device": "adopt attach before_close directory fault_outcomes is_booted unreported_failures",
    "DeviceClock": "()",
    "DeviceFaults": "() never_fired",
    "DeviceTrace": "()",
    "Fake": "()",
    "Fault": "()",
    "Handler": "get_i_messenger",
    "HelloWorldManager": "()",
    "IntentFilter": """
        actions authorities categories from_dict match_intent paths priority scheme_specific_parts
        schemes to_dict types
    """,
    "IInterface": "as_interface get_default_impl set_default_impl",
    "Intent": "filter_key",
    "JobInfo": """
        backoff_policy battery_not_low charging deadline device_idle expedited extras flex id
        initial_backoff interval latency network_type persisted service storage_not_low
        transient_extras trigger_flags trigger_max_delay trigger_update_delay trigger_uris
    """,
    "JobParameters": """
        callback changed_authorities changed_uris deadline_expired expedited extras job_id namespace
        stop_reason transient_extras
    """,
    "JobScheduler": "()",
    "JobWorkItem": "delivery_count extras intent work_id",
    "Looper": "() exceptions_crash",
    "Message": "callback cause in_use target when",
    "MessageQueue": "() clock dispose enqueue_message has_matching next quit remove_matching",
    "Notification": """
        (icon) (flags) (extras) (actions) (content_intent) (delete_intent) (full_screen_intent)
        (ticker_text) (category) (group) (color) (number) (priority) (visibility) (when)
        (timeout_after) group timeout_after
    """,
    "Notification.BigTextStyle": "text",
    "NotificationChannel": """
        (description) (show_badge) (lights) (vibration) description id importance lights name
        show_badge vibration
    """,
    "NotificationManager": "()",
    "Parcel": """
        (dialect) adopt begin_sized call_name data dialect end_sized failure lease objects pack
        past_end position read_count read_each read_sized skip unpack write_each write_raw
    """,
    "RuntimeException": "failure",
    "PackageManager": "explain_unresolved",
    "PendingIntent": "()",
    "PendingResult": "() aborted code data extras initial_sticky ordered",
    "PowerManager": "()",
    "PowerManager.WakeLock": "()",
    "Process": "kill_process(reason) send_signal(reason) start",
    "ProcessState": """
        () become_context_manager channel context_object dealers directory ended exported ioctl
        is_live join_thread_pool on_detach pid post proxies request_death serve_when_needed
        singleton spawn_pool_thread transact uid
    """,
    "MatrixCursor.RowBuilder": "()",
    "ProviderInfo": "authorities",
    "SQLiteCursor": "row_factory start",
    "UriPermission": "mode_flags persisted_time uri",
    "FileNotFoundException": "failure",
    "OperationApplicationException": "failure",
    "ServiceInfo": "isolated_process stop_with_task",
    "SharedMemory": "()",
    "SharedPreferences": "()",
    "SharedPreferences.Editor": "()",
    "StatusBarNotification": "() id notification package_name post_time tag uid",
    "Trace": """
        () fill layout notes opens_at_failure processes recorded show_layers tail_with_failures
    """,
    "TraceEvent": """
        has_reply is_clock_jump
        () code delivered involves is_named node reply reply_size request status target tid to_tid
    """,
    "Uri": "()",
}

# What generated code calls, sets or overrides, and what its users inherit from the runtime.
_RUNTIME_MEMBERS = {
    "Codec": "default empty read read_inout read_into read_out write write_inout write_out",
    "IInterface": "_aidl_flags _aidl_hash _aidl_methods _aidl_missing _aidl_version _aidl_vintf",
    "Parcel": "begin_sized end_sized pack position read_sized unpack",
    "Parcelable": """
        _aidl_fields _aidl_read_rest create_from_parcel describe_contents read_from_parcel
        write_to_parcel
    """,
    "Proxy": "_aidl_call _aidl_request _aidl_send get_interface_descriptor",
    "Stub": "_aidl_handlers as_interface get_default_impl get_transaction_name set_default_impl",
    "Union": "_aidl_fields _aidl_frozen _aidl_initial get_tag",
}
_PLAIN = (int, float, str, bytes, tuple, type(None))
_PROTOCOL = re.compile("__(contains|delitem|enter|getitem|iter|len|lt|setitem)__")


@cache
def current():
    """Each name, with what is promised of it."""
    return dict([*_python(), *_runtime(), *_pytest(), *_amctl()])


def promised():
    lines = PROMISED.read_text(encoding="utf-8").splitlines()[1:]
    return dict(line.split(": ", 1) for line in lines)


def _python():
    exported = {name: getattr(binderpy, name) for name in binderpy.__all__ if name != "aidl"}
    for module in ("aidl", "aio", "rpc"):
        home = getattr(binderpy, module)
        exported |= {f"{module}.{name}": getattr(home, name) for name in home.__all__}
    yield "__version__", "attribute"
    for name, value in exported.items():
        yield from _entries(name, value, list(exported.values()))


def _entries(name, value, exported):
    if not isinstance(value, type):
        yield name, _describe(value)
        return
    bases = [base for base in value.__mro__[1:] if base in exported]
    plain = [base for base in value.__mro__[1:-1] if base.__module__ in ("builtins", "threading")]
    nearest = [a for a in bases + plain if not any(a in b.__mro__[1:] for b in bases + plain)]
    yield name, f"class({', '.join(base.__name__ for base in nearest)})".removesuffix("()")

    internal = INTERNAL.get(name, "").split()
    members = _members(value)
    inherited = {member for base in bases for member in _members(base)}
    for member in members.keys() - inherited - set(internal):
        hidden = re.findall(rf"\b{member}\((\w+)\)", " ".join(internal))
        if isinstance(members[member], type):
            yield from _entries(f"{name}.{member}", members[member], exported)
        elif member.isupper() or not isinstance(members[member], _PLAIN):
            yield f"{name}.{member}", _describe(members[member], hidden, method=True)
        else:  # A field, with its default in the class.
            yield f"{name}.{member}", "attribute"
    constructor = _constructor(value)
    if constructor and "()" not in internal and constructor not in map(_constructor, bases):
        hidden = [word[1:-1] for word in internal if word.startswith("(")]
        yield f"{name}()", _signature(constructor, hidden, method=True)


def _ours(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("binderpy.")]


def _members(cls):
    found = {}
    for base in reversed(_ours(cls)):
        own = vars(base)
        code = getattr(own.get("__init__"), "__code__", None)
        steps = dis.get_instructions(code) if code else ()
        fields = [step.argval for step in steps if step.opname == "STORE_ATTR"]
        found |= dict.fromkeys([*fields, *inspect.get_annotations(base)], ...) | dict(own)
    found = {
        name: value
        for name, value in found.items()
        if not isinstance(value, LeftOut | JavaSpelling)
    }
    return {
        name: value for name, value in found.items() if name[0] != "_" or _PROTOCOL.fullmatch(name)
    }


# Only the system makes the other ParcelableFields, so their constructors are not promised.
_BUILT_BY_APPS = ("Action", "NotificationChannel")


def _constructor(cls):
    if issubclass(cls, tuple):
        return cls.__new__
    if issubclass(cls, ParcelableFields) and cls.__name__ not in _BUILT_BY_APPS:
        return None
    for base in _ours(cls):
        function = vars(base).get("__init__")
        if function and function.__module__ != "typing":
            return function
    return None


def _describe(value, hidden=(), method=False):
    if isinstance(value, staticmethod | classmethod):
        return "static def" + _signature(value.__func__, hidden, isinstance(value, classmethod))
    if inspect.isfunction(value):
        return "def" + _signature(value, hidden, method)
    if isinstance(value, property) and value.fset is None:
        return "read-only attribute"
    return repr(value) if isinstance(value, _PLAIN) else "attribute"


def _signature(function, hidden, method):
    """Without annotations, which may be made more exact."""
    parameters = list(inspect.signature(function).parameters.values())[int(method) :]
    words = []
    for each in parameters:
        if each.name in hidden or each.name.startswith("_"):
            continue
        if each.kind is each.KEYWORD_ONLY and not any(word[0] == "*" for word in words):
            words.append("*")
        word = str(each.replace(annotation=each.empty, default=each.empty))
        if each.default is not each.empty:
            word += f"={each.default!r}" if isinstance(each.default, _PLAIN) else "=…"
        if each.kind is each.POSITIONAL_ONLY:
            words = [*words[:-1], word, "/"] if words else [word, "/"]
        else:
            words.append(word)
    return f"({', '.join(words)})"


def _runtime():
    for name in aidl_runtime.__all__:
        key, value = f"aidl_runtime.{name}", getattr(aidl_runtime, name)
        if not isinstance(value, type):
            yield key, _describe(value)
            continue
        yield key, "class"
        if name not in binderpy.__all__ and (constructor := _constructor(value)):
            yield f"{key}()", _signature(constructor, (), method=True)
        for member in _RUNTIME_MEMBERS.get(name, "").split():
            with suppress(AttributeError):
                found = inspect.getattr_static(value, member)
                yield f"{key}.{member}", _describe(found, method=True)


def _pytest():
    parser, config = mock.Mock(), mock.Mock(**{"getoption.return_value": None})
    plugin.pytest_addoption(parser)
    plugin.pytest_configure(config)
    for call in [*parser.addoption.mock_calls, *parser.getgroup().addoption.mock_calls]:
        for option in call.args:
            yield f"pytest option {option}", call.kwargs.get("action", "takes a value")
    for call in parser.addini.mock_calls:
        yield f"pytest ini {call.args[0]}", call.kwargs.get("type", "string")
    for call in config.addinivalue_line.mock_calls:
        name, arguments = re.match(r"(\w+)(.*?):", call.args[1]).groups()
        yield f"pytest marker {name}", arguments or "()"
    for kind in report.EXPECTABLE:
        yield f"pytest trouble {kind}", "for device_expects"
    for name, value in vars(plugin).items():  # pytest 8.4 changed how it marks a fixture.
        if {"_pytestfixturefunction", "_fixture_function_marker"} & set(dir(value)):
            yield f"pytest fixture {name}", "fixture"


class _Reached(Exception):
    """A command has come to reading its arguments; here is what it reads them with."""


def _reach(reader, *_, **__):
    raise _Reached(reader)


def _amctl():
    for option in re.findall(r"^  (--[\w-]+)", main._HELP, re.MULTILINE):
        yield f"amctl {option}", "option"
    for alias, name in main.ALIASES.items():
        yield f"amctl {alias}", f"alias of {name}"
    tables = intent_arguments._FIELDS, intent_arguments._EXTRAS, intent_arguments._FLAGS
    for option in [*(name for table in tables for name in table), *intent_arguments._OTHERS]:
        yield f"amctl INTENT {option}", "option"
    for name in main.COMMANDS:
        yield f"amctl {name}", "command"
        if name not in ("pm", "service"):
            yield from _arguments(name)
    for action in [*pm._ACTIONS.keys() - {"list"}, "list packages", "list permissions"]:
        yield f"amctl pm {action}", "command"
        yield from _arguments("pm", *action.split())
    for action in re.findall(r"^  ([a-z]+)\b", service._HELP, re.MULTILINE):
        yield f"amctl service {action}", "command"
    for word in service._WORDS:
        yield f"amctl service call {word}", "takes a value"


def _arguments(name, *words):
    """Run the command only as far as its parser."""
    module, _, function = main.COMMANDS[name][0].partition(":")
    command = getattr(import_module(f"binderpy.amctl.commands.{module}"), function)
    prefix = " ".join(["amctl", name, *words])
    try:
        with (
            mock.patch.object(argparse.ArgumentParser, "parse_known_args", _reach),
            mock.patch.object(argparse.ArgumentParser, "parse_known_intermixed_args", _reach),
            mock.patch.object(intent_arguments._IntentReader, "read", _reach),
        ):
            command(list(words))
    except _Reached as reached:
        (reader,) = reached.args
    else:
        raise AssertionError(f"{prefix} ran without a parser")
    if isinstance(reader, argparse.ArgumentParser):
        yield from _parser_entries(prefix, reader)
    else:
        yield f"{prefix} #1", "INTENT"
        for option, values in reader.options.items():
            yield f"{prefix} {option}", "takes a value" if values else "flag"


def _parser_entries(prefix, parser):
    position = 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                yield f"{prefix} {name}", "command"
                yield from _parser_entries(f"{prefix} {name}", child)
        elif action.dest != "help" and action.help != argparse.SUPPRESS:
            position += not action.option_strings
            for name in action.option_strings or [f"#{position}"]:
                yield f"{prefix} {name}", _shape(action)
                for choice in action.choices or ():
                    yield f"{prefix} {name} {choice}", "choice"


def _shape(action):
    if action.nargs == 0:
        return "flag"
    counts = {None: "takes a value", "?": "optional", "*": "any number", "+": "one or more"}
    facts = [counts.get(action.nargs, f"takes {action.nargs}")]
    facts += ["repeatable"] * isinstance(action, argparse._AppendAction)
    facts += ["required"] * bool(action.required and action.option_strings)
    facts += [f"default {action.default!r}"] * (action.default not in (None, [], ()))
    return ", ".join(facts)


if __name__ == "__main__":
    entries = sorted((current() | promised()).items())
    PROMISED.write_text(_HEADING + "".join(f"{a}: {b}\n" for a, b in entries), encoding="utf-8")
