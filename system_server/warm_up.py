"""What system_server does slowly the first time. The template of a test run does it ahead."""

import importlib
import os

from binderpy.aidl import compiler
from system_server.pm.installer import InstallRequest, prepare_install
from system_server.pm.package_store import builtin_packages
from system_server.pm.package_table import PackageTable

_MANIFEST = os.path.join(os.path.dirname(__file__), "warm_up.xml")


def warm_up() -> None:
    """Read a manifest and build the AIDL parser. Nothing is installed or written."""
    prepare_install(PackageTable(builtin_packages()), InstallRequest(_MANIFEST), data_root="")
    compiler.warm_up()
    importlib.import_module("binderpy.app.interfaces.i_outcome_observer")  # Each bind has one.
