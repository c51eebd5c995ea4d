"""The app that the tests of faults and of the plugin break."""

from binderpy import ComponentName, Intent, aidl
from support.paths import ROOT

FOLDER = ROOT / "tests" / "support" / "apps" / "sync"
PACKAGE = "com.example.sync"
SERVICE = f"{PACKAGE}/.SyncService"
RECEIVER = f"{SERVICE}$Receiver"


def interface():
    return aidl.load("com.example.sync.ISync", include=[FOLDER / "aidl"])


def intent(component, action=None):
    return Intent(action).set_component(ComponentName.unflatten_from_string(component))
