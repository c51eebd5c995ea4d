"""The fixtures that the tests of services and of processes share."""

import pytest

from support.am import World

SERVICES = """
<service android:name=".S" android:exported="true"/>
<service android:name=".Neighbour" android:exported="true"/>
<service android:name=".Remote" android:process=":remote" android:exported="true"/>
<service android:name=".Third" android:process=":third" android:exported="true"/>
<service android:name=".Isolated" android:isolatedProcess="true"/>
"""


@pytest.fixture
def world(tmp_path):
    """The package com.a is installed. `S` and `Neighbour` share its main process."""
    world = World(tmp_path)
    world.install("com.a", SERVICES)
    return world


@pytest.fixture
def modern(tmp_path):
    """The same, for an app that lives under background limits."""
    world = World(tmp_path)
    permission = '<uses-permission android:name="android.permission.FOREGROUND_SERVICE"/>'
    world.install("com.a", SERVICES, top=permission, target_sdk=28)
    return world
