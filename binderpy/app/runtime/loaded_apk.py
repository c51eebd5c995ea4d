"""LoadedApk: an app's code and its Application, inside one process."""

from __future__ import annotations

import importlib
import os
from functools import cached_property
from importlib.machinery import PathFinder
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from binderpy.aidl.names import snake_case
from binderpy.app.application import Application
from binderpy.app.runtime.context_impl import ContextImpl
from binderpy.app.runtime.instrumentation import unable_to
from binderpy.app.runtime.stand_ins import StandInApplication
from binderpy.app.runtime.user_code import import_app
from binderpy.base.records import events
from binderpy.wire.exceptions import JavaException
from binderpy.wire.parcel.class_loader import ClassLoader

if TYPE_CHECKING:
    from binderpy.app.runtime.activity_thread import ActivityThread
    from binderpy.content.content_provider import ContentProvider
    from binderpy.content.package_info import ApplicationInfo, ProviderInfo

_Component = TypeVar("_Component")


class ClassNotFoundException(JavaException):
    """The manifest names a class that the app's folder does not have."""


class LoadedApk:
    def __init__(self, main_thread: ActivityThread, info: ApplicationInfo) -> None:
        self.main_thread = main_thread
        self.info = info
        self.application: Application | None = None
        code = AppCode.preloaded.get(info.package_name) or AppCode(info)
        self.load_class = code.load_class

    def make_application(self, call_on_create: bool = True) -> Application:
        """Get the package's one Application in this process. The first call makes it."""
        with events.step("makeApplication", exists=self.application is not None):
            if self.application is not None:
                return self.application
            name = self.info.class_name
            with unable_to("instantiate application", str(name)):
                cls = Application
                if name:
                    cls = self.load_class(name, Application, StandInApplication)
                application, context = cls(), ContextImpl(self.main_thread, self)
                application.attach_base_context(context)
                self.application = context.outer_context = application
            if call_on_create:
                call_application_on_create(application, self.info)
            return application

    def make_provider(self, info: ProviderInfo) -> ContentProvider | None:
        """Make a provider, and run its `on_create`. Returns None if it has no Python class."""
        from binderpy.content.content_provider import ContentProvider  # Most apps have none.

        class Missing(ContentProvider):
            """What is loaded, in an app with stand-ins, for a provider that has no class."""

        try:
            cls = self.load_class(info.name, ContentProvider, Missing)
        except ClassNotFoundException:
            return None
        if issubclass(cls, Missing):
            return None
        provider = cls()
        provider.attach_info(self.application or ContextImpl(self.main_thread, self), info)
        return provider


def call_application_on_create(application: Application, info: ApplicationInfo) -> None:
    step = events.step("callApplicationOnCreate", **events.place_of(application.on_create))
    with unable_to("create application", str(info.class_name)), step:
        application.on_create()


class AppCode:
    """The classes in an app's folder."""

    preloaded: ClassVar[dict[str, AppCode]] = {}  # By package: what an app zygote has imported.

    def __init__(self, info: ApplicationInfo) -> None:
        self.info = info

    def load_class(
        self, name: str, base: type[_Component], stand_in: type[_Component]
    ) -> type[_Component]:
        """Import a class: `<package>.app.RemoteService` is in app/remote_service.py."""
        inside = name.removeprefix(f"{self.info.namespace or self.info.package_name}.")
        *folders, classes = inside.split(".")
        module = [*folders, snake_case(classes.partition("$")[0])]
        path = os.path.join(self.info.source_dir, *module) + ".py"
        if not os.path.isdir(self.info.source_dir):
            raise ClassNotFoundException(
                f"{name}: the app's folder has gone: {self.info.source_dir}. Put it back, or"
                " install the app from its new place"
            )
        if not os.path.isfile(path):
            if self.info.stand_ins:
                return type(name, (stand_in,), {})
            if name == f"android.app.{base.__name__}":
                return base
            raise ClassNotFoundException(
                f"{name}: write it in {path}, or install the app with --stand-ins"
            )

        try:
            found: Any = importlib.import_module(".".join([self._package, *module]))
        except ModuleNotFoundError as error:
            nearby = [os.path.dirname(path), self.info.source_dir]
            if error.name and "." not in error.name and PathFinder.find_spec(error.name, nearby):
                error.msg += (
                    f": an app's files import each other relatively (from . import {error.name})"
                )
            raise
        for part in classes.split("$"):
            found = getattr(found, part, None)
        if found is None:
            if self.info.stand_ins:
                return type(name, (stand_in,), {})
            raise ClassNotFoundException(f"{name}: {path} has no class {classes.replace('$', '.')}")
        if not (isinstance(found, type) and issubclass(found, base)):
            raise TypeError(f"{name} in {path} must be a subclass of binderpy.{base.__name__}")
        return found

    @cached_property
    def _package(self) -> str:
        """The name of the Python package that the app's folder has become."""
        ClassLoader.in_an_app = True
        return import_app(self.info.source_dir).__name__
