"""init's queue of actions, without I/O: which commands run, and in which order.

A trigger joins the end of the queue. When it reaches the front, each action that it matches runs,
in the order of the files. So a command never runs in the middle of another action.
"""

from collections import deque
from collections.abc import Callable, Iterable, Mapping
from functools import partial

from binderpy.init.rc.script import Action, Command

# The events of Android's init.rc, in order, each with the classes that it starts.
BOOT_EVENTS = {
    **dict.fromkeys(("early-init", "init", "late-init", "early-fs", "fs", "post-fs"), ()),
    "late-fs": ("early_hal",),
    **dict.fromkeys(("post-fs-data", "load_persist_props_action", "load_bpf_programs"), ()),
    **dict.fromkeys(("zygote-start", "firmware_mounts_complete", "early-boot"), ()),
    "boot": ("hal", "core"),
    "nonencrypted": ("main", "late_start"),
}


class ActionQueue:
    def __init__(self, properties: Callable[[], Mapping[str, str]]) -> None:
        self._properties = properties
        self._actions: list[Action] = []
        self._on_properties: list[Action] = []  # Those that a change of a property can trigger.
        self._triggers: deque[Callable[[], list[Command]]] = deque()
        self._commands: deque[Command] = deque()

    def boot(self, actions: list[Action]) -> None:
        """Add these actions, and take them through the events of a boot."""
        self._actions += actions
        for event, classes in BOOT_EVENTS.items():
            starts = [Command("init.rc", "class_start", [name]) for name in classes]
            self._triggers.append(
                partial(self._match, [Action(event, {}, starts), *actions], event)
            )
            if event == "boot":
                self._triggers.append(partial(self._watch_properties, actions))

    def trigger(self, event: str) -> None:
        self._triggers.append(partial(self._match, self._actions, event))

    def property_changed(self, name: str, value: str) -> None:
        if actions := [
            action._replace(conditions={k: v for k, v in action.conditions.items() if k != name})
            for action in self._on_properties
            if action.conditions.get(name) in ("*", value)
        ]:
            self._triggers.append(partial(self._match, actions, ""))

    def run_first(self, commands: list[Command]) -> None:
        self._commands.extendleft(reversed(commands))

    def next_command(self) -> Command | None:
        while self._triggers and not self._commands:
            self._commands += self._triggers.popleft()()
        return self._commands.popleft() if self._commands else None

    def drop_pending(self) -> None:
        self._triggers.clear()
        self._commands.clear()

    def _watch_properties(self, actions: list[Action]) -> list[Command]:
        """Property triggers count only from late in the boot. All are checked once then."""
        self._on_properties += [action for action in actions if not action.event]
        return self._match(actions, "")

    def _match(self, actions: Iterable[Action], event: str) -> list[Command]:
        values = self._properties()

        def holds(name: str, wanted: str) -> bool:
            return bool(values.get(name)) if wanted == "*" else values.get(name, "") == wanted

        return [
            command
            for action in actions
            if action.event == event and all(holds(*each) for each in action.conditions.items())
            for command in action.commands
        ]
