import signal
import subprocess
import sys

import pytest

from binderpy import Device, Intent, ServiceManager

MANIFEST = """<manifest xmlns:android="http://schemas.android.com/apk/res/android"
    package="org.late">
<application>
<receiver android:name=".Receiver" android:exported="true"/>
</application></manifest>"""
RECEIVER = """
import threading
from binderpy import BroadcastReceiver
class Receiver(BroadcastReceiver):
    def on_receive(self, context, intent):
        threading.Timer(0.1, self.go_async().finish).start()
"""
SLOW_DAEMON = """
import time
from binderpy import Binder, ServiceManager
time.sleep(0.1)
ServiceManager.add_service("slow", Binder())
Binder.join_thread_pool()
"""
ADVANCES = """
import signal, sys
from binderpy import Device
from binderpy.base import idle
idle.advance = lambda clock, seconds: (print(clock.paused, flush=True), signal.pause())
Device(sys.argv[1]).clock.advance(1)
"""


@pytest.fixture(scope="module")
def device():
    with Device() as booted:
        yield booted


def test_a_receiver_that_finishes_on_a_plain_thread_gets_no_anr(device, tmp_path):
    (tmp_path / "AndroidManifest.xml").write_text(MANIFEST)
    (tmp_path / "receiver.py").write_text(RECEIVER)
    device.install(tmp_path)
    device.context.send_broadcast(Intent().set_class_name("org.late", "org.late.Receiver"))
    device.clock.advance(120)
    assert device.trace.events("onReceive") and not device.trace.events("anr")
    assert not device.clock.paused


def test_an_advance_waits_for_the_script_of_a_daemon_that_it_restarts(device, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW_DAEMON)
    device.start_daemon(tmp_path / "slow.py", provides="slow")
    device.kill("slow")
    device.clock.advance(30)
    assert ServiceManager.check_service("slow").ping_binder()
    device.stop_daemon("slow")


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("paused", [True, False])
def test_a_killed_advance_leaves_the_clock_as_it_was(device, how, paused):
    (device.clock.pause if paused else device.clock.resume)()
    command = [sys.executable, "-c", ADVANCES, device.path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as advancing:
        held = advancing.stdout.readline()
        advancing.send_signal(how)
    device.clock.advance(0)
    assert (held, device.clock.paused) == ("True\n", paused)
    device.clock.resume()
