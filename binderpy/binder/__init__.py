"""Binder's object model, with no transport: local objects, remote objects, and who is calling.

Members named `_binder_*` are what a binder shares with Parcel and with the transports. Users
subclass Binder, so the prefix keeps these members apart from their names and their AIDL methods.
"""
