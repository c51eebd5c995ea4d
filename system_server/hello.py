"""HelloWorldService: the smallest system service. docs/system-services.md shows how to copy it."""

from binderpy.app.system_service import SystemService
from binderpy.content.context import Context
from binderpy.os.interfaces.i_hello_world import IHelloWorld
from binderpy.os.log import Log


class HelloWorldService(SystemService, IHelloWorld.Stub):
    def on_start(self) -> None:
        self.publish_binder_service(Context.HELLO_SERVICE, self)

    def print_hello(self) -> None:
        Log.i("HelloWorldService", "Hello,World")
