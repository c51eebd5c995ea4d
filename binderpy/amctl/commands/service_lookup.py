"""The service that a command names."""

from binderpy.base.errors import DeviceError
from binderpy.base.suggestions import did_you_mean
from binderpy.os.service_manager import ServiceManager
from binderpy.wire.ibinder import IBinder


def find_service(name: str) -> IBinder:
    binder = ServiceManager.check_service(name)
    if binder is None:
        hint = did_you_mean(name, ServiceManager.list_services())
        raise DeviceError(f"Service {name} does not exist{hint and '.'}{hint}")
    return binder
