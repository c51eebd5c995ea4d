"""The client. Every method here runs on the app's main thread, so it needs no lock."""

from uuid import uuid4

from binderpy import Activity, Context, DeadObjectException, Intent, Log, ServiceConnection, aidl

IPost = aidl.load("com.example.post.IPost")


class PostConnection(ServiceConnection):
    def __init__(self, context):
        self.context = context
        self.post = None  # The proxy, once the service has connected.
        self.outbox = []  # The id and the text of each letter that may not have arrived.

    def bind(self):
        intent = Intent().set_class_name("com.example.post", "com.example.post.PostService")
        self.context.bind_service(intent, self, Context.BIND_AUTO_CREATE)

    def on_service_connected(self, name, service):
        Log.i("Writer", "connected")
        self.post = IPost.Stub.as_interface(service)
        self.send_waiting_letters()

    def on_service_disconnected(self, name):
        Log.i("Writer", "disconnected")
        self.post = None

    def on_binding_died(self, name):
        Log.i("Writer", "the binding died")
        self.context.unbind_service(self)
        self.bind()

    def send(self, text):
        self.outbox.append((uuid4().hex, text))
        self.send_waiting_letters()

    def send_waiting_letters(self):
        while self.outbox and self.post is not None:
            try:
                self.post.send(*self.outbox[0])
            except DeadObjectException:
                return
            self.outbox.pop(0)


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
