"""Writes the Python for checked AIDL."""
