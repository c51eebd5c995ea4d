"""Stubs, proxies, and a codec for each AIDL type: what generated code is built from."""
