"""An ssh server on loopback, for the real ssh client. It lets in only a key that it has made."""

import asyncio
import shutil
import subprocess
import threading
from contextlib import contextmanager

import asyncssh

_CONFIG = """
HostName 127.0.0.1
Port {port}
User tester
IdentityFile "{folder}/key"
IdentitiesOnly yes
IdentityAgent none
UserKnownHostsFile "{folder}/known_hosts"
BatchMode yes
"""


class _Forwarder(asyncssh.SSHServer):
    def connection_requested(self, dest_host, dest_port, orig_host, orig_port):
        return dest_host == "127.0.0.1"


async def _copy(source, target):
    while data := await source.read(65536):
        target.write(data)
    target.write_eof()


async def _run_command(session):
    """As sshd does, it gives the command none of the client's environment."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = await asyncio.create_subprocess_shell(session.command, env={}, cwd="/", **pipes)
    feeding = asyncio.create_task(_copy(session.stdin, command.stdin))
    await _copy(command.stdout, session.stdout)
    session.exit(await command.wait())
    await feeding


async def _listen(folder):
    host_key, user_key = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))
    (folder / "key").touch(0o600)
    user_key.write_private_key(folder / "key")
    (folder / "known_hosts").write_bytes(b"* " + host_key.export_public_key())
    return await asyncssh.listen(
        "127.0.0.1",
        0,
        server_factory=_Forwarder,
        process_factory=_run_command,
        encoding=None,
        server_host_keys=[host_key],
        authorized_client_keys=asyncssh.import_authorized_keys(
            user_key.export_public_key().decode()
        ),
    )


async def _close(server):
    server.close()
    await server.wait_closed()
    await asyncio.gather(*asyncio.all_tasks() - {asyncio.current_task()})


@contextmanager
def ssh_server(folder):
    """Writes a program `ssh` in the folder. Whatever host it is given, it reaches this server."""
    with asyncio.Runner() as runner:
        loop, server = runner.get_loop(), runner.run(_listen(folder))
        (folder / "config").write_text(_CONFIG.format(port=server.get_port(), folder=folder))
        script = f'#!/bin/sh\nexec "{shutil.which("ssh")}" -F "{folder}/config" "$@"\n'
        (folder / "ssh").write_text(script)
        (folder / "ssh").chmod(0o700)
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        try:
            yield
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            runner.run(_close(server))
