import subprocess
import sys

# In a process of its own, because the driver never closes what it opens.
BUGGY_DRIVER = """
import os, socket, sys, threading
from binderpy.base.clock import Clock
from binderpy.base.directory import DeviceDirectory
from binderpy.driver import loop, router
from binderpy.driver.rules.transactions import Driver
from binderpy.ipc.dealer import Dealer
from binderpy.wire import envelope

def client():
    connection = directory.connect(envelope.OPEN_SOCKET, socket.SOCK_SEQPACKET)
    connection.send(envelope.pack(envelope.bc_open(envelope.PROTOCOL, 0, "innocent")))
    _, (_, token) = envelope.decode_return(connection.recv(4096))
    dealer = Dealer(directory)
    dealer.shake_hands()
    dealer.send(envelope.bc_hello(token, 1, 1))
    dealer.receive()
    dealer.send(*envelope.bc_transaction(0, 1, 0, "IFoo.bar", 0, b"", (), 0))
    threading.Event().wait()

def report(text):
    print(text, flush=True)
    os._exit(0)

Driver.transact = lambda *_: {}["a bug"]
router.Router.warn = lambda self, text: report(text)
directory = DeviceDirectory(sys.argv[1])
directory.reset_run()
Clock.create(directory)
driver = loop.Loop(directory)
threading.Thread(target=client, daemon=True).start()
try:
    driver.run()
except KeyError as error:
    report(repr(error))
"""


def test_a_bug_in_the_rules_stops_the_driver_and_is_not_blamed_on_the_client(tmp_path):
    command = [sys.executable, "-c", BUGGY_DRIVER, tmp_path]
    assert subprocess.check_output(command, text=True, timeout=60) == "KeyError('a bug')\n"
