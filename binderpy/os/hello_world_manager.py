"""HelloWorldManager: what `get_system_service(Context.HELLO_SERVICE)` returns."""

from binderpy.os.interfaces.i_hello_world import IHelloWorld
from binderpy.wire.ibinder import IBinder


class HelloWorldManager:
    def __init__(self, context: object, binder: IBinder) -> None:
        self._service = IHelloWorld.Stub.as_interface(binder)

    def print_hello(self) -> None:
        self._service.print_hello()
