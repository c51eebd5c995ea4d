"""The AIDL compiler: parse, check, emit. `load` gives a type's class with no build step.

`frontend/` turns files into a checked syntax tree, and `backend/` writes Python from that tree.
`compiler` joins the two. `loader` imports the result, and `cache` keeps it for other processes.
`reflect`, `decode` and `json_values` serve the tools that work on any interface.
"""

from binderpy.aidl.errors import AidlError
from binderpy.aidl.loader import load

__all__ = ["AidlError", "load"]
