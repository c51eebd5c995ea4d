"""Application: made once in each of an app's processes, before any component."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.base import current
from binderpy.base.spelling import refuse_java_spellings
from binderpy.content.component_callbacks import ComponentCallbacks2
from binderpy.content.context_wrapper import ContextWrapper

if TYPE_CHECKING:
    from binderpy.app.activity import Activity
    from binderpy.content.package_info import ApplicationInfo
    from binderpy.os.bundle import Bundle


class Application(ContextWrapper, ComponentCallbacks2):
    """Name a subclass in `<application android:name>` to run code as each process starts."""

    class ActivityLifecycleCallbacks:
        """Each runs within the activity's call of `super()`."""

        def __init_subclass__(cls) -> None:
            super().__init_subclass__()
            refuse_java_spellings(cls)

        def on_activity_created(
            self, activity: Activity, saved_instance_state: Bundle | None
        ) -> None: ...

        def on_activity_started(self, activity: Activity) -> None: ...

        def on_activity_resumed(self, activity: Activity) -> None: ...

        def on_activity_paused(self, activity: Activity) -> None: ...

        def on_activity_stopped(self, activity: Activity) -> None: ...

        def on_activity_save_instance_state(
            self, activity: Activity, out_state: Bundle
        ) -> None: ...

        def on_activity_destroyed(self, activity: Activity) -> None: ...

    _lifecycle_callbacks: tuple[ActivityLifecycleCallbacks, ...] = ()
    _component_callbacks: tuple[ComponentCallbacks2, ...] = ()

    def on_create(self) -> None:
        """Runs on the main thread, ahead of every service, activity and receiver."""

    def on_trim_memory(self, level: int) -> None:
        """Pass the level on to the registered callbacks. An override should call this."""
        for callback in self._component_callbacks:
            callback.on_trim_memory(level)

    def register_component_callbacks(self, callback: ComponentCallbacks2) -> None:
        self._component_callbacks += (callback,)

    def unregister_component_callbacks(self, callback: ComponentCallbacks2) -> None:
        self._component_callbacks = tuple(c for c in self._component_callbacks if c is not callback)

    def register_activity_lifecycle_callbacks(self, callback: ActivityLifecycleCallbacks) -> None:
        self._lifecycle_callbacks += (callback,)

    def unregister_activity_lifecycle_callbacks(self, callback: ActivityLifecycleCallbacks) -> None:
        self._lifecycle_callbacks = tuple(c for c in self._lifecycle_callbacks if c is not callback)

    @staticmethod
    def get_process_name() -> str:
        return current.process_name()


def lifecycle_callbacks(
    application: Application,
) -> tuple[Application.ActivityLifecycleCallbacks, ...]:
    return application._lifecycle_callbacks


class ZygotePreload:
    """The base of the class that `android:zygotePreloadName` names."""

    def do_preload(self, app_info: ApplicationInfo) -> None:
        """Load what the app's isolated services share. It runs once, in the app's zygote.

        Each service with `android:useAppZygote` is a fork of that process, so leave no thread.
        """
        raise NotImplementedError(f"{type(self).__name__} must override do_preload")
