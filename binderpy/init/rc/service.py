"""A service of an `.rc` file, as a daemon: its program, and Android's rules for restarting it."""

import math
import os
import sys
from collections.abc import Callable, Mapping

from binderpy.base import current
from binderpy.base.errors import DeviceError
from binderpy.init.daemon import AfterExit, Daemon
from binderpy.init.daemon_site import with_site
from binderpy.init.property_rules import expand
from binderpy.init.rc.script import Service
from binderpy.native.command import DEFAULT_LEVEL, launcher_command
from binderpy.supervise import line_coverage

MAX_CRASHES = 4  # Of a critical service, within its window.
API_VARIABLE = "BINDERPY_API"  # Init's language has no word for the API level of a program.


class RcService(Daemon):
    is_rc_service = True

    def __init__(
        self,
        definition: Service,
        program: str | None,
        folder: str,
        properties: Callable[[], Mapping[str, str]],
        exported: Mapping[str, str],
    ) -> None:
        super().__init__(definition.name, definition.uid, definition.oneshot, folder)
        self.definition, self.program = definition, program
        self.time_limit = definition.timeout_period
        self._properties, self._exported = properties, exported
        self.reset()

    def reset(self) -> None:
        """Take the state that it has at the start of a boot."""
        self.disabled = self.definition.disabled  # Its class does not start it.
        self.starts_when_enabled = False  # Its class was started while it was disabled.
        self.due = None
        self.crashes, self._first_crash = 0, -math.inf

    def prepare(self) -> None:
        definition = self.definition
        self.disabled = self.starts_when_enabled = False
        if self.program is None:
            name = os.path.basename(definition.program)
            raise DeviceError(
                f"cannot find '{definition.program}': there is no {name} or {name}.py"
                f" under {self.folder}"
            )
        args = [expand(arg, self._properties()) for arg in definition.args]
        self.environment = {**os.environ, **self._exported, **definition.environment}
        if self.program.endswith(".py"):
            runner = line_coverage.interpreter_options(current.directory())
            self.command = [sys.executable, *runner, self.program, *args]
            self.environment = with_site(self.environment)
        else:
            level = self.environment.get(API_VARIABLE, str(DEFAULT_LEVEL))
            api = int(level) if level.isdecimal() else level
            self.command = launcher_command([self.program, *args], api, in_place=True)

    def restart_time(self, now: float) -> float:
        return max(now, self.started_at + self.definition.restart_period)

    def ended(self, now: float) -> None:
        window = self.definition.critical_window
        if window is not None and self.after_exit in (None, AfterExit.START_AT_ONCE):
            if now >= self._first_crash + window:
                self.crashes, self._first_crash = 0, now
            self.crashes += 1
        if self.oneshot and self.after_exit is None:
            self.disabled = True
        super().ended(now)
