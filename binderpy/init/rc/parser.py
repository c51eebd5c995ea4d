"""Reads the text of an `.rc` file. Whatever Android's build would refuse is an error here."""

import re

from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.init import property_rules
from binderpy.init.rc import keywords, users
from binderpy.init.rc.script import Action, Command, Script, Service
from binderpy.init.rc.tokenizer import lines_of

_SECTIONS = ("service", "on", "import")
_MAX_NAME_LENGTH = 92
_CRITICAL_MINUTES = 4
_HIDL_INTERFACE = re.compile(r"[\w.]+@\d+\.\d+::\w+")


def parse(text: str, path: str) -> Script:
    """Raises a DeviceError that names the file and the line."""
    script = Script([], [], set())
    section: Service | Action | None = None
    for place, (word, *args) in lines_of(text, path):
        try:
            if any("\0" in each for each in (word, *args)):
                raise DeviceError("this is not a text file: it has a zero byte")
            if word == "service":
                script.services.append(section := _service(place, args))
            elif word == "on":
                script.actions.append(section := _action(args))
            elif word == "import":  # It names a path on the phone. A vendor folder is read whole.
                _is_supported(script, word, args, "section", {}, {word: range(1, 2)})
                section = None
            elif isinstance(section, Service):
                _add_option(script, section, place, word, args)
            elif section is not None:
                section.commands.extend(_commands(script, place, word, args))
            else:
                raise DeviceError(
                    f"{word!r:.60} is outside any service or action.{did_you_mean(word, _SECTIONS)}"
                )
        except DeviceError as error:
            raise DeviceError(f"{place}: {error}") from None
    return script


def _service(place: str, args: list[str]) -> Service:
    if len(args) < 2:
        raise DeviceError("services must have a name and a program")
    name, program, *rest = args
    if len(name) > _MAX_NAME_LENGTH or not property_rules.is_legal_name(f"init.svc.{name}"):
        raise DeviceError(f"invalid service name {name!r:.100}")
    return Service(place, name, program, rest)


def _action(args: list[str]) -> Action:
    if not args:
        raise DeviceError("actions must have a trigger")
    if set(args[1::2]) - {"&&"}:
        raise DeviceError("&& is the only symbol allowed between triggers")
    event, conditions = "", {}
    for trigger in args[::2]:
        if trigger.startswith("property:"):
            name, equals, value = trigger.removeprefix("property:").partition("=")
            if not equals:
                raise DeviceError(f"the trigger {trigger!r} needs =VALUE, or =* for any value")
            if name in conditions:
                raise DeviceError(f"there are two triggers for the property {name!r}")
            conditions[name] = value
        elif event:
            raise DeviceError("multiple event triggers are not allowed")
        elif not re.fullmatch(r"[\w-]+", event := trigger, re.ASCII):
            raise DeviceError(f"{trigger!r} is neither an event's name nor property:NAME=VALUE")
    return Action(event, conditions, [])


def _commands(script: Script, place: str, word: str, args: list[str]) -> list[Command]:
    """The command on this line, or none if it is passed over."""
    tables = keywords.COMMANDS, keywords.KERNEL_COMMANDS
    supported = _is_supported(script, word, args, "command", *tables)
    return [Command(place, word, args)] if supported else []


def _add_option(script: Script, service: Service, place: str, word: str, args: list[str]) -> None:
    if not _is_supported(script, word, args, "option", keywords.OPTIONS, keywords.KERNEL_OPTIONS):
        return
    match word:
        case "class":
            service.classes = args
        case "user":
            service.uid = _uid(args[0])
        case "interface":
            service.interfaces.append(_interface(*args))
        case "setenv":
            service.environment[args[0]] = args[1]
        case "onrestart":
            service.onrestart += _commands(script, place, args[0], args[1:])
        case "critical":
            service.critical_window = _critical_window(args)
        case "restart_period" | "timeout_period":
            setattr(service, word, _number(word, args[0], 5 if word == "restart_period" else 1))
        case _:  # The others have no argument.
            setattr(service, word, True)
    if service.oneshot and service.critical_window is not None:
        raise DeviceError(f"service {service.name!r} can't be both critical and oneshot")


def _is_supported(
    script: Script,
    word: str,
    args: list[str],
    kind: str,
    supported: dict[str, range],
    kernel: dict[str, range],
) -> bool:
    """Check a keyword and the number of its arguments, and note one that is passed over."""
    counts = supported.get(word) or kernel.get(word)
    if counts is None:
        hint = did_you_mean(word, [*supported, *kernel, *_SECTIONS])
        raise DeviceError(f"unknown {kind} {word!r:.60}.{hint}")
    if len(args) not in counts:
        wanted = f"at least {counts[0]}" if len(args) < counts[0] else f"at most {counts[-1]}"
        wanted = str(counts[0]) if len(counts) == 1 else wanted
        raise DeviceError(f"{word} takes {wanted} argument(s), not {len(args)}")
    if word in kernel:
        script.passed_over.add(word)
    return word in supported


def _uid(user: str) -> int:
    if (uid := users.uid_of(user)) is None:
        raise DeviceError(f"Android has no user {user!r:.60}.{did_you_mean(user, users.UIDS)}")
    return uid


def _interface(kind: str, instance: str) -> str:
    if kind != "aidl" and not _HIDL_INTERFACE.fullmatch(kind):
        raise DeviceError(f"write `interface aidl NAME`: {kind!r} is not `aidl` or a HIDL name")
    return f"{kind}/{instance}"


def _critical_window(args: list[str]) -> float | None:
    minutes = _CRITICAL_MINUTES
    for arg in args:
        key, equals, value = arg.partition("=")
        if not equals or key not in ("window", "target"):
            raise DeviceError(f"critical takes window=MINUTES and target=NAME, not {arg!r}")
        if key == "window":
            if (window := property_rules.expand(value, {})) == "off":
                return None
            minutes = _number(key, window, 0)
    return minutes * 60


def _number(what: str, text: str, least: int) -> int:
    if not re.fullmatch("[0-9]{1,9}", text) or int(text) < least:
        raise DeviceError(f"{what} must be a whole number from {least} up, not {text!r:.40}")
    return int(text)
