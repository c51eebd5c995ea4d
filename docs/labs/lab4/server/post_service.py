"""The service. It logs each letter that it delivers. Do not change this file."""

import threading

from binderpy import Log, Service, aidl

IPost = aidl.load("com.example.post.IPost")


class Post(IPost.Stub):
    def __init__(self, delivered):
        self.delivered = delivered  # The ids are kept in a file, so they outlive the process.
        self.lock = threading.Lock()

    def send(self, id, text):
        with self.lock:
            if self.delivered.contains(id):
                Log.i("Post", f"ignored a second copy of {text}")
            else:
                self.delivered.edit().put_boolean(id, True).commit()
                Log.i("Post", f"delivered {text}")


class PostService(Service):
    def on_bind(self, intent):
        return Post(self.get_shared_preferences("delivered"))
