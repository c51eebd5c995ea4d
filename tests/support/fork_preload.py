"""What the parent of the processes of forks.py does once for them all."""

import importlib
import inspect

from binderpy.aidl import compiler

for module in (
    "pdb",
    "pytest",
    "binderpy.device.binding",
    "binderpy.device.device",
    "binderpy.device.tracing.capture",
    "binderpy.testing.run",
    "binderpy.trace.views.html",
    "support.forks",
):
    importlib.import_module(module)
compiler.warm_up()
inspect.getmodule(inspect.currentframe())  # The first report of a failure would index all modules.
