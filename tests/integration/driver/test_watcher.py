import socket
import subprocess
import sys

# In a process of its own, because the driver never closes what it opens.
ONE_TURN = f"""
import os, sys
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.driver import router, watcher
from binderpy.wire import envelope

directory = DeviceDirectory(sys.argv[1])
directory.reset_run()
clock = Clock.create(directory)
bound, watching = router.Router(directory, clock), watcher.Watcher(directory, clock)
probe = directory.connect(*clock.sleepers())
opener = directory.connect(envelope.OPEN_SOCKET, {int(socket.SOCK_SEQPACKET)})
watching._turn(0)
opener.send(b"open")
watching._turn(0)
assert sorted(kind for kind, _, _ in watching.events) == [watcher.PACKET, watcher.PROBES]
os._exit(0)
"""


def test_a_process_that_opens_the_driver_along_with_a_clock_probe_is_heard(tmp_path):
    subprocess.run([sys.executable, "-c", ONE_TURN, tmp_path], check=True, timeout=60)
