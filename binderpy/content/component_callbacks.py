"""ComponentCallbacks2: how the system asks an app to give memory back."""

from binderpy.base.spelling import SpellingChecked


class ComponentCallbacks2(SpellingChecked):
    """Application, Activity, Service and ContentProvider are all of this kind."""

    # Android 14 sends only these two.
    TRIM_MEMORY_UI_HIDDEN = 20
    TRIM_MEMORY_BACKGROUND = 40

    TRIM_MEMORY_RUNNING_MODERATE = 5
    TRIM_MEMORY_RUNNING_LOW = 10
    TRIM_MEMORY_RUNNING_CRITICAL = 15
    TRIM_MEMORY_MODERATE = 60
    TRIM_MEMORY_COMPLETE = 80

    def on_trim_memory(self, level: int) -> None:
        """The app has left the screen, or has become cached and will soon be frozen."""
