"""What the zygote imports once, so that no app has to (Android's `preloaded-classes`)."""

import importlib

PRELOADED_MODULES = (
    "binderpy.aidl.loader",
    "binderpy.app.runtime.activity_thread",
    "binderpy.app.intent_service",
    "binderpy.ipc.aidl_runtime",
    "binderpy.os.service_manager",
    "pathlib",  # An app's files are Paths.
)


def preload() -> None:
    for name in PRELOADED_MODULES:
        importlib.import_module(name)
