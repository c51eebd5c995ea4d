"""SystemServiceManager: starts our SystemServices and users', and tells them of each phase."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from binderpy.app.runtime.activity_thread import ActivityThread
from binderpy.app.system_service import SystemService
from binderpy.base import current, requests
from binderpy.base.records import events, log, unreported_failures
from binderpy.content.context import Context
from binderpy.content.context_wrapper import ContextWrapper

TAG = "SystemServiceManager"


class _SystemContext(ContextWrapper):
    """The Context of the package `android`. Its thread starts only if a service uses it."""

    def get_base_context(self) -> Context:
        return ActivityThread.current().system_context


class SystemServiceManager:
    def __init__(self) -> None:
        self._context = _SystemContext()
        self._services: list[SystemService] = []

    def start_service(self, cls: type[SystemService]) -> None:
        log.write(log.INFO, TAG, f"Starting {cls.__name__}", "system")
        with _reporting(f"Failed to start service {cls.__name__}"):
            service = cls(self._context)
            place = events.place_of(cls.on_start)
            with events.step("SystemService.onStart", component=cls.__name__, **place):
                service.on_start()
            self._services.append(service)

    def start_services_in(self, path: str) -> None:
        """Start each SystemService that the file defines, except the base classes of others."""
        from binderpy.app.runtime.user_code import import_service_file

        with _reporting(f"Failed to load the system service {path}"):
            if not os.path.isfile(path):
                raise FileNotFoundError("a system service is a Python file, and there is none")
            module = import_service_file(path)
            classes = [
                value
                for value in dict.fromkeys(v for v in vars(module).values() if isinstance(v, type))
                if issubclass(value, SystemService) and value.__module__ == module.__name__
            ]
            if not classes:
                raise TypeError("it defines no subclass of binderpy.SystemService")
            for cls in classes:
                if not any(cls in other.__mro__[1:] for other in classes):
                    self.start_service(cls)

    def start_boot_phase(self, phase: int) -> None:
        for service in self._services:
            name = type(service).__name__
            with _reporting(f"Failed to boot service {name}: onBootPhase threw in phase {phase}"):
                service.on_boot_phase(phase)

    def check_managers(self) -> None:
        """Report a manager whose constructor would raise in every client."""
        from binderpy.app.runtime.manager_check import try_constructor
        from binderpy.app.runtime.system_service_registry import registered_managers

        for manager in registered_managers():
            name = manager.__qualname__
            with _reporting(
                f"The manager {name} cannot be built. Each client runs {name}(context, binder),"
                " and gets the service with IFoo.Stub.as_interface(binder); mend this:"
            ):
                try_constructor(manager)


class _BootFailed(SystemExit):
    pass


@contextmanager
def _reporting(failure: str) -> Iterator[None]:
    """Report a service's failure. It ends the first boot; a restart goes on without the service."""
    try:
        yield
    except _BootFailed:
        raise
    except (Exception, SystemExit) as error:
        report = f"{failure}\n{_users_traceback(error)}"
        if requests.request(current.directory(), "init", {"op": "status"})["boots"]:
            log.write(log.ERROR, TAG, report, "system")
            unreported_failures.report(unreported_failures.Kind.CRASH, report)
        else:
            print(report, file=sys.__stderr__, flush=True)  # init shows this to the user.
            raise _BootFailed(1) from None


def _users_traceback(error: BaseException) -> str:
    import traceback

    import binderpy

    ours = (os.path.dirname(__file__) + os.sep, binderpy.__path__[0] + os.sep, "<frozen ")
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [
        frame
        for frame in report.stack
        if not frame.filename.startswith(ours) and not frame.filename.endswith("/contextlib.py")
    ]
    return "".join(report.format()).rstrip()
