import os

import pytest

from binderpy.base import requests
from binderpy.base.directory import DeviceDirectory
from binderpy.base.errors import DeviceError


def test_sockets_work_under_a_path_too_long_for_an_address(tmp_path):
    directory = DeviceDirectory(tmp_path / ("long" * 40))
    directory.create()
    directory.reset_run()
    with directory.listen("s") as listener, directory.connect("s") as client:
        client.send(b"x")
        with listener.accept()[0] as server:
            assert server.recv(1) == b"x"


def test_a_directory_that_others_can_write_is_refused(tmp_path):
    os.chmod(tmp_path, 0o777)
    with pytest.raises(DeviceError, match="other users can write"):
        DeviceDirectory(tmp_path).create()


def test_a_request_with_no_device_says_how_to_boot_one(tmp_path):
    with pytest.raises(DeviceError, match="amctl boot"):
        requests.request(DeviceDirectory(tmp_path / "none"), "init", {"op": "status"})
