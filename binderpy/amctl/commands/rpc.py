"""amctl rpc: the bridge between a device and programs that speak RPC Binder."""

from __future__ import annotations

import argparse
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from typing import Any, cast

from binderpy.aidl.errors import AidlError
from binderpy.aidl.loader import load
from binderpy.aidl.reflect import find_interface, find_method
from binderpy.amctl.errors import UsageError
from binderpy.amctl.session import session
from binderpy.amctl.usage import Parser, natural, positive
from binderpy.base import current
from binderpy.base.errors import DeviceError
from binderpy.base.platform.processes import raise_descriptor_limit
from binderpy.base.suggestions import did_you_mean
from binderpy.base.uids import NOBODY_UID
from binderpy.device.tracing.call_naming import call_name
from binderpy.ipc.process_state import ProcessState
from binderpy.marshalling.interface import Method
from binderpy.marshalling.structured import Parcelable, Union
from binderpy.os.service_manager import ServiceManager
from binderpy.rpc import RpcServer, address, connect, disconnect
from binderpy.rpc.bridge import Bridge, Forwarder
from binderpy.rpc.frames import MAX_MESSAGE_SIZE
from binderpy.rpc.proxy import RpcProxy
from binderpy.wire.exceptions import DeadObjectException
from binderpy.wire.ibinder import IBinder

_REMEMBERED_NAMES = 1024  # Limited, because a peer chooses the names.
_LONGEST_NAME = 1000


def rpc(argv: list[str]) -> None:
    options = _parser().parse_args(argv)
    for root in options.include:
        if not os.path.isdir(root):
            raise DeviceError(f"-I {root}: no such folder")
    uid = options.uid if options.uid is not None else current.selected()[1]
    raise_descriptor_limit()
    current.set_process_name(f"rpc-{options.action}:{options.name}")
    # The bridge calls the device for an unknown peer, so by default it has nobody's uid.
    with session(None, str(NOBODY_UID if uid is None else uid), warn=False), _ending_on_sigterm():
        (_export if options.action == "export" else _import)(options, _AidlFinder(options.include))


def _export(options: argparse.Namespace, finder: _AidlFinder) -> None:
    name, where = options.name, options.address
    bridge, attachment = Bridge(finder), ProcessState.self()
    service = ServiceManager.check_service(name)
    if service is None:
        hint = did_you_mean(name, ServiceManager.list_services())
        raise DeviceError(f"Can't find service: {name}.{hint}")
    while service is not None:
        with suppress(DeadObjectException):
            root, died = _root(bridge, finder, service, name), threading.Event()
            service.link_to_death(died.set)
            with _listen(where, root, options) as server:
                where = server.address
                print(f"Exported {name} at {address.to_text(where)}", flush=True)
                died.wait()
        if attachment.ended:
            raise DeviceError("the device has stopped")
        print(f"{name} has died, and its clients are disconnected. Waiting for it.", flush=True)
        service = ServiceManager.wait_for_service(name)


def _listen(where: address.Address, root: Forwarder, options: argparse.Namespace) -> RpcServer:
    try:
        return RpcServer(
            where,
            root,
            max_threads=options.threads,
            allow_remote=options.allow_remote,
            max_message_size=options.max_message_size,
        )
    except ValueError as error:
        raise UsageError(str(error)) from None


def _import(options: argparse.Namespace, finder: _AidlFinder) -> None:
    bridge, attachment, ended = Bridge(finder), ProcessState.self(), threading.Event()
    attachment.on_detach(ended.set)
    where = address.to_text(options.address)
    remote = connect(
        options.address,
        incoming_threads=options.threads,
        max_message_size=options.max_message_size,
    )
    try:
        remote.link_to_death(ended.set)
        root = _root(bridge, finder, remote, f"the server at {where}")
        ServiceManager.add_service(options.name, root)
        print(f"Imported {options.name} from {where}", flush=True)
        ended.wait()
        pool = cast("RpcProxy", remote).pool
        cause = pool.obituary() if pool.stopped else f"the server at {where} has died"
    finally:
        disconnect(remote)
    raise DeviceError("the device has stopped" if attachment.ended else cause)


def _root(bridge: Bridge, finder: _AidlFinder, binder: IBinder, label: str) -> Forwarder:
    descriptor = binder.get_interface_descriptor()
    if not descriptor:
        raise DeviceError(f"{label} names no interface, so its calls cannot be rewritten")
    try:
        finder.interface(descriptor)
    except LookupError as error:
        raise DeviceError(f"cannot bridge {label}: {error}") from None
    return bridge.wrap(binder, descriptor)


class _AidlFinder:
    def __init__(self, roots: list[str]) -> None:
        self._roots = roots
        self._find = lru_cache(_REMEMBERED_NAMES)(lambda name: find_interface(name, roots))
        self._load = lru_cache(_REMEMBERED_NAMES)(self._load_structure)

    def interface(self, descriptor: str) -> Any:
        descriptor = descriptor[:_LONGEST_NAME]
        try:
            found = self._find(descriptor)
        except AidlError as error:
            raise LookupError(str(error)) from None
        if found is None:
            raise LookupError(f"no AIDL for {descriptor!r}: give the root of its files with -I")
        return found

    def method(self, descriptor: str, code: int) -> tuple[str, Method]:
        interface = self.interface(descriptor)
        method = find_method(interface, code)
        if method is None:
            raise LookupError(f"the AIDL for {descriptor} has no method with the code {code}")
        return call_name(interface, method), method

    def structure(self, name: str) -> Any:
        return self._load(name[:_LONGEST_NAME])

    def _load_structure(self, name: str) -> Any:
        if all(part.isidentifier() for part in name.split(".")):
            with suppress(AidlError):
                cls = load(name, include=self._roots)
                return cls if issubclass(cls, Parcelable | Union) else None
        return None


@contextmanager
def _ending_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM into a normal exit, so that the socket's file is removed."""

    def leave(*_: object) -> None:
        raise SystemExit

    with ExitStack() as undo:
        if threading.current_thread() is threading.main_thread():
            undo.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, leave))
        yield


def _parser() -> Parser:
    parser = Parser(
        "rpc",
        "Connect the device with programs that speak RPC Binder, such as C++ and Rust ones built\n"
        "on libbinder. The bridge runs until it is interrupted, or the device stops.",
        examples="""amctl rpc export thermal /tmp/thermal.sock -I aidl
        amctl rpc export thermal 5000 -I aidl
        amctl rpc import lights 127.0.0.1:5001 -I aidl""",
    )
    actions = parser.add_actions()
    export = actions.add_parser("export", help="serve a service of the device to RPC clients")
    import_ = actions.add_parser("import", help="register an RPC server's root as a service")
    for action, threads in ((export, "for each client's calls"), (import_, "for its callbacks")):
        add = action.add_argument
        add("name", metavar="NAME", help="in servicemanager")
        add("address", type=_address, metavar="ADDRESS", help="a path, PORT or HOST:PORT")
        add("-I", "--include", action="append", default=[], metavar="ROOT", help="of AIDL files")
        add("--uid", type=natural, help=f"of the peer's calls (default: {NOBODY_UID}, nobody)")
        add("--threads", type=positive, default=4, metavar="N", help=f"{threads} (default: 4)")
        add(
            "--max-message-size",
            type=positive,
            default=MAX_MESSAGE_SIZE,
            metavar="BYTES",
            help=f"(default: {MAX_MESSAGE_SIZE}, as in Android 15)",
        )
    export.add_argument(
        "--allow-remote",
        action="store_true",
        help="listen beyond loopback, though the protocol has no authentication",
    )
    return parser


def _address(text: str) -> address.Address:
    try:
        return address.parse(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no path, PORT or HOST:PORT") from None
