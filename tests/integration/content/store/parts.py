"""A provider whose URIs say what it is to do."""

import os
import signal
import sqlite3
import threading
from contextlib import closing

import binderpy
from binderpy import Application, Binder, Bundle, ContentProvider, Log, MatrixCursor

NUMBERS = """WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ?)
    SELECT i, printf('%02500d', i) AS text FROM n"""


class Parts:
    class App(Application):
        def attach_base_context(self, base):
            super().attach_base_context(base)
            Log.i("Order", "attach")

        def on_create(self):
            Log.i("Order", "application")
            if self.get_process_name().endswith(":early"):
                binderpy.SystemClock.sleep(60_000)

    class Store(ContentProvider):
        def on_create(self):
            Log.i("Order", f"{type(self).__name__} on {threading.current_thread().name}")
            return False

        def obey(self, uri):
            match uri.get_path_segments():
                case ["die", times]:
                    deaths = self.get_context().get_files_dir() / f"deaths{uri.get_query()}"
                    with deaths.open("a") as file:
                        file.write("x")
                    if deaths.stat().st_size <= int(times):
                        os.kill(os.getpid(), signal.SIGKILL)
                case ["raise", name]:
                    raise getattr(binderpy, name)("as asked")
                case ["hang"]:
                    binderpy.SystemClock.sleep(60_000)

        def query(self, uri, projection, selection, selection_args, sort_order):
            self.obey(uri)
            if uri.get_last_path_segment() == "numbers":
                with closing(sqlite3.connect(":memory:")) as db:
                    return binderpy.SQLiteCursor(db.execute(NUMBERS, [int(selection_args[0])]))
            cursor = MatrixCursor(["package", "uid", "pid", "thread"])
            caller = self.get_calling_package(), Binder.get_calling_uid()
            cursor.add_row([*caller, os.getpid(), threading.get_ident()])
            cursor.set_notification_uri(self.get_context().get_content_resolver(), uri)
            cursor.call_on_close(lambda: Log.i("Store", f"closed {uri}"))
            return cursor

        def insert(self, uri, values):
            self.obey(uri)
            if uri.get_last_path_segment() == "twice":
                with closing(sqlite3.connect(":memory:")) as db:
                    db.executescript("CREATE TABLE t (a UNIQUE); INSERT INTO t VALUES (1), (1)")
            self.get_context().get_content_resolver().notify_change(uri, None)
            return binderpy.ContentUris.with_appended_id(uri, len(values) + 6)

        def update(self, uri, values, selection, selection_args):
            self.obey(uri)
            return values["count"]

        def delete(self, uri, selection, selection_args):
            self.obey(uri)
            return 0

        def get_type(self, uri):
            self.obey(uri)
            return "text/plain"

        def open_file(self, uri, mode):
            self.obey(uri)
            path = self.get_context().get_files_dir() / uri.get_last_path_segment()
            return binderpy.ParcelFileDescriptor.open(path, mode)

        def call(self, method, arg, extras):
            """Run Python in this process, and return its variable `result`."""
            Binder.clear_calling_identity()
            context = self.get_context()
            scope = vars(binderpy) | {name: getattr(binderpy, name) for name in ("Uri", "Intent")}
            scope |= {"context": context, "resolver": context.get_content_resolver(), "kept": KEPT}
            scope["extras"] = extras
            exec(arg, scope)
            return Bundle({"result": scope.get("result")})

    class Guarded(Store):
        pass

    class Private(ContentProvider):
        def get_type(self, uri):
            return "text/private"

    class Broken(ContentProvider):
        def on_create(self):
            raise ValueError("no database")

    class Early(Private):
        pass

    class Slow(ContentProvider):
        def on_create(self):
            binderpy.SystemClock.sleep(60_000)

    class Everywhere(Store):
        def on_create(self):
            return True

    class Idle(binderpy.Service):
        def on_bind(self, intent):
            return None


KEPT = []
