"""Binder's object model, with no transport: local objects, remote objects, and who is calling."""
