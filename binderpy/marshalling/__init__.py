"""Stubs, proxies, and a codec for each AIDL type: what generated code is built from.

Members named `_aidl_*` and `_java_name` are shared with generated code and between these modules.
The underscore keeps them apart from the names in users' AIDL files.
"""
