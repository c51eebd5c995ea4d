import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from binderpy import DeviceError
from binderpy.base.directory import DeviceDirectory
from binderpy.ipc.process_state import ProcessState
from binderpy.wire import envelope


def test_a_driver_that_dies_before_it_answers_the_open_is_not_running(tmp_path):
    def die_after_reading():
        with listener.accept()[0] as connection:
            connection.recv(4096)

    directory = DeviceDirectory(tmp_path / "device")
    directory.create()
    directory.reset_run()
    listener = directory.listen(envelope.OPEN_SOCKET, socket.SOCK_SEQPACKET)
    listener.setblocking(True)
    with listener, ThreadPoolExecutor() as pool:
        pool.submit(die_after_reading)
        with pytest.raises(DeviceError, match="no device is running"):
            ProcessState(directory, 0)
