"""What the zygote loads and runs once, so that no app has to.

init calls `preload` before it forks the zygote, because its other children need much of the same
code (binderpy/init/launch.py).
"""

import importlib

from binderpy.base.platform.memory import importing_much, share_heap_with_forks, warm_up_malloc
from binderpy.content.intent import Intent
from binderpy.content.package_info import ApplicationInfo, ServiceInfo
from binderpy.wire.parcel.parcel import Parcel

# Android's list is the file `preloaded-classes`.
PRELOADED_MODULES = (
    "pathlib",  # An app's files are Paths.
    "binderpy.aidl.loader",
    "binderpy.app.runtime.activity_thread",
    "binderpy.app.intent_service",
    "binderpy.ipc.aidl_runtime",
    "binderpy.os.service_manager",
)
_WARM_UP_RUNS = 8  # Python makes a function quicker once it has run this often.


def preload() -> None:
    with importing_much():
        for name in PRELOADED_MODULES:
            importlib.import_module(name)
        from binderpy import Service  # noqa: F401  # A public name is set up at its first use.
    _warm_up_parcels()
    warm_up_malloc()
    share_heap_with_forks()


def _warm_up_parcels() -> None:
    """Read the kinds of value that each new app is sent."""
    service = ServiceInfo(application_info=ApplicationInfo(foreign_roots=[]))
    intent = Intent().set_class_name("package", "class")
    for _ in range(_WARM_UP_RUNS):
        with Parcel() as parcel:
            parcel.write_parcelable(service)
            parcel.write_parcelable(intent)
            parcel.set_data_position(0)
            parcel.read_parcelable()
            parcel.read_parcelable()
