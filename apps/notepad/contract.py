"""What the provider and its clients agree on."""

from binderpy import Uri

NOTES = Uri.parse("content://com.example.notepad/notes")
COLUMNS = ("_id", "text", "synced")
