"""Keeps the notes in SQLite, in a process of its own."""

import sqlite3
from contextlib import closing, contextmanager

from binderpy import (
    ContentProvider,
    ContentUris,
    IllegalArgumentException,
    SQLiteCursor,
    UriMatcher,
)

from .contract import COLUMNS, NOTES
from .sync_job import schedule_sync

ALL, ONE = 1, 2

matcher = UriMatcher(UriMatcher.NO_MATCH)
matcher.add_uri(NOTES.get_authority(), "notes", ALL)
matcher.add_uri(NOTES.get_authority(), "notes/#", ONE)


class NotesProvider(ContentProvider):
    def on_create(self):
        with self.database() as db:
            db.execute(
                "CREATE TABLE IF NOT EXISTS notes"
                " (_id INTEGER PRIMARY KEY, text TEXT NOT NULL, synced INTEGER DEFAULT 0)"
            )
        return True

    def query(self, uri, projection, selection, selection_args, sort_order):
        columns = ", ".join(known(projection or COLUMNS))
        order = " ".join(known((sort_order or "_id").split(), also=("ASC", "DESC")))
        sql = f"SELECT {columns} FROM notes WHERE {where(uri, selection)} ORDER BY {order}"
        with self.database() as db:
            cursor = SQLiteCursor(db.execute(sql, selection_args or ()))
        cursor.set_notification_uri(self.get_context().get_content_resolver(), NOTES)
        return cursor

    def insert(self, uri, values):
        if matcher.match(uri) != ALL:
            raise IllegalArgumentException(f"A note is inserted at {NOTES}, not at {uri}")
        note = self.change(uri, "INSERT INTO notes (text) VALUES (?)", [values.get("text")])
        schedule_sync(self.get_context())
        return ContentUris.with_appended_id(NOTES, note.lastrowid)

    def update(self, uri, values, selection, selection_args):
        values = {"synced": 0, **values}
        changes = ", ".join(f"{column} = ?" for column in known(values))
        sql = f"UPDATE notes SET {changes} WHERE {where(uri, selection)}"
        count = self.change(uri, sql, [*values.values(), *(selection_args or ())]).rowcount
        if count and not values["synced"]:
            schedule_sync(self.get_context())
        return count

    def delete(self, uri, selection, selection_args):
        sql = f"DELETE FROM notes WHERE {where(uri, selection)}"
        return self.change(uri, sql, selection_args or ()).rowcount

    def change(self, uri, sql, arguments):
        with self.database() as db:
            result = db.execute(sql, arguments)
        self.get_context().get_content_resolver().notify_change(uri, None)
        return result

    @contextmanager
    def database(self):
        """Calls come on several binder threads, so each has a connection of its own."""
        with closing(sqlite3.connect(self.get_context().get_files_dir() / "notes.db")) as db, db:
            yield db


def known(words, also=()):
    """Names come from the client, and go into SQL, so only the table's own are accepted."""
    if unknown := [word for word in words if word not in (*COLUMNS, *also)]:
        raise IllegalArgumentException(f"Invalid column {unknown[0]}")
    return words


def where(uri, selection):
    """As on Android, a selection is SQL from the client, who may read and write every note."""
    kind = matcher.match(uri)
    if kind == UriMatcher.NO_MATCH:
        raise IllegalArgumentException(f"Unknown URI {uri}")
    row = f" AND _id = {ContentUris.parse_id(uri)}" if kind == ONE else ""
    return f"({selection or 1}){row}"
