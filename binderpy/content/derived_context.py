"""DerivedContext: what each of a Context's `create_` methods returns.

It differs from the component's own Context only in its Traits, and passes those on to the Contexts
that are made from it. Its calls go through the component's Context, so they are made as this app.
"""

from __future__ import annotations

import errno
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from binderpy.content.attribution import ContextParams
from binderpy.content.context import Context
from binderpy.content.context_wrapper import ContextWrapper
from binderpy.os.process import Process
from binderpy.wire.exceptions import SecurityException, UnsupportedOperationException

if TYPE_CHECKING:
    from binderpy.content.package_info import ApplicationInfo
    from binderpy.wire.parcel.class_loader import ClassLoader

_DEVICE_PROTECTED_FOLDER = "device-protected"  # Inside the data folder, so that it is cleared too.


class Traits(NamedTuple):
    package: ApplicationInfo
    params: ContextParams = ContextParams()
    device_protected: bool = False
    restricted: bool = False


class DerivedContext(ContextWrapper):
    def __init__(self, base: Context, traits: Traits) -> None:
        super().__init__(base)
        self._traits = traits
        self._own_package = traits.package.package_name == base.get_package_name()

    def create_device_protected_storage_context(self) -> Context:
        return self._with(device_protected=True)

    def create_context(self, context_params: ContextParams) -> Context:
        if not isinstance(context_params, ContextParams):
            raise TypeError(f"create_context takes ContextParams, not {context_params!r}")
        return self._with(params=context_params)

    def create_package_context(self, package_name: str, flags: int) -> Context:
        name = "android" if package_name == "system" else package_name
        info = self.get_package_manager().get_application_info(name)
        checked = flags & self.CONTEXT_INCLUDE_CODE and not flags & self.CONTEXT_IGNORE_SECURITY
        if checked and name != "android" and info.uid not in (0, Process.my_uid()):
            raise SecurityException(
                f"Requesting code from {name} (with uid {info.uid}) to be run in process "
                f"{Process.my_process_name()} (with uid {Process.my_uid()})"
            )
        restricted = bool(flags & self.CONTEXT_RESTRICTED)
        return self._with(package=info, restricted=restricted, device_protected=False)

    def _with(self, **changes: Any) -> Context:
        return DerivedContext(self.get_base_context(), self._traits._replace(**changes))

    def get_params(self) -> ContextParams:
        return self._traits.params

    def is_restricted(self) -> bool:
        return self._traits.restricted

    def is_device_protected_storage(self) -> bool:
        return self._traits.device_protected

    def get_application_info(self) -> ApplicationInfo:
        return self._traits.package

    def get_application_context(self) -> Any:
        """None for another package, whose Application does not run in this process."""
        return super().get_application_context() if self._own_package else None

    def get_class_loader(self) -> ClassLoader:
        if not self._own_package:
            raise UnsupportedOperationException("binderpy does not load another package's code")
        return super().get_class_loader()

    def get_data_dir(self) -> Path:
        package = self._traits.package
        if self._own_package:
            folder = super().get_data_dir()
        elif package.uid == Process.my_uid() and package.data_dir:
            folder = Path(package.data_dir)
        else:  # On a phone, the kernel refuses. Here every app is the same real user.
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), package.data_dir)
        return folder / _DEVICE_PROTECTED_FOLDER if self._traits.device_protected else folder
