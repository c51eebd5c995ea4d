"""Pointing this process, and the programs that it starts, at one device."""

from __future__ import annotations

import os
from typing import ClassVar

from binderpy.base import current
from binderpy.base.directory import DeviceDirectory
from binderpy.ipc.process_state import ProcessState

_VARIABLE = "BINDERPY_DEVICE"


class Attachment:
    """Attachments form a stack. The top one is in use, and a detach goes back to the one below."""

    _attached: ClassVar[list[Attachment]] = []
    _before: ClassVar[tuple[DeviceDirectory | None, int | None, str | None]]

    def __init__(self, directory: DeviceDirectory) -> None:
        self._directory = directory

    def attach(self) -> None:
        attached = Attachment._attached
        if attached[-1:] == [self]:
            return
        if not attached:
            Attachment._before = (*current.selected(), os.environ.get(_VARIABLE))
        attached[:] = [*(other for other in attached if other is not self), self]
        self.select()

    def detach(self) -> None:
        attached = Attachment._attached
        if self not in attached:
            return
        was_in_use = attached[-1] is self
        attached.remove(self)
        if not attached:
            _switch(*Attachment._before)
        elif was_in_use:
            attached[-1].select()

    def select(self) -> None:
        _switch(self._directory, None, self._directory.path)


def _switch(directory: DeviceDirectory | None, uid: int | None, variable: str | None) -> None:
    ProcessState.detach()
    current.select(directory, uid)
    if variable is None:
        os.environ.pop(_VARIABLE, None)
    else:
        os.environ[_VARIABLE] = variable
