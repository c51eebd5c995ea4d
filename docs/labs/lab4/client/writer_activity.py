"""The client. Every method here runs on the app's main thread, so it needs no lock."""

from uuid import uuid4

from binderpy import Activity, Context, Intent, Log, ServiceConnection, aidl

IPost = aidl.load("com.example.post.IPost")


class PostConnection(ServiceConnection):
    def __init__(self, context):
        self.context = context
        self.post = None  # The proxy, once the service has connected.

    def bind(self):
        intent = Intent().set_class_name("com.example.post", "com.example.post.PostService")
        self.context.bind_service(intent, self, Context.BIND_AUTO_CREATE)

    def on_service_connected(self, name, service):
        Log.i("Writer", "connected")
        self.post = IPost.Stub.as_interface(service)

    def on_service_disconnected(self, name):
        Log.i("Writer", "disconnected")

    def on_binding_died(self, name):
        Log.i("Writer", "the binding died")

    def send(self, text):
        self.post.send(uuid4().hex, text)  # uuid4 makes a new random id each time.


class WriterActivity(Activity):
    def on_create(self, saved_instance_state):
        super().on_create(saved_instance_state)
        self.connection = PostConnection(self)
        self.connection.bind()

    def on_click(self, name):
        self.connection.send(name)

    def on_destroy(self):
        self.unbind_service(self.connection)
        super().on_destroy()
