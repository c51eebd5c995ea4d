"""Reads AIDL files: parses them, resolves their names and checks them."""
