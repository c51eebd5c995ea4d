"""RPC Binder: the same Binders, Parcels and AIDL code over a socket, as libbinder speaks it.

A client and a server share a session of several sockets. Each side has an RpcSession, which
makes calls to the peer. It builds these parts, and each part uses only those listed before it:

- `pool`: the connections, the session's lock, and the cause of the session's end.
- `references`: proxies and reference counts, by the rules in `state`.
- `dialect`: how binders and file descriptors are written in a Parcel.
- `dispatcher`: reads messages, runs the peer's calls, and replies.
- `session_monitor`: a thread that looks after the session between calls.
"""

from binderpy.rpc.client import connect, disconnect
from binderpy.rpc.server import RpcServer

__all__ = ["RpcServer", "connect", "disconnect"]
