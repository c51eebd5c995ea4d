import socket
from contextlib import closing

from binderpy.base import requests
from binderpy.base.directory import DeviceDirectory
from binderpy.base.platform.polling import EventLoop, wait_readable
from binderpy.supervise.request_server import MAX_UNSENT_BYTES, RequestServer


def test_output_waits_for_a_slow_reader_up_to_a_limit(tmp_path):
    directory, waiting = DeviceDirectory(tmp_path), []
    directory.reset_run()
    with (
        closing(EventLoop()) as loop,
        closing(RequestServer(loop, directory, "zygote")) as server,
        directory.connect("zygote", socket.SOCK_SEQPACKET) as client,
    ):
        server.handlers["stacks"] = waiting.append
        requests.send(client, {"op": "stacks"})
        while not waiting:
            loop.run_once()
        lines = [b"line %d\n" % number for number in range(20_000)]
        for line in lines:  # Far more messages than the socket holds.
            waiting[0].send_output(line)
        received = b""
        while wait_readable([client.fileno()], 0):
            received += requests.receive(client)["output"]
            loop.run_once(0)
        assert received == b"".join(lines)
        assert not loop.poll(0)

        waiting[0].send_output(bytes(2 * MAX_UNSENT_BYTES))
        assert not waiting[0].open
