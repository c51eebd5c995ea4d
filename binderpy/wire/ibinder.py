"""IBinder: what a local object, a driver proxy and an RPC proxy have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from collections.abc import Callable

    from binderpy.wire.parcel.parcel import Parcel

STABILITY_VENDOR = 3
STABILITY_SYSTEM = 12
STABILITY_VINTF = 63


def requires_vintf_declaration(binder: IBinder) -> bool:
    """Whether a VINTF manifest must declare the name that this binder is published under."""
    return binder._binder_stability == STABILITY_VINTF


class DeathRecipient(Protocol):
    """Is told, once, that the process behind a binder has gone."""

    def binder_died(self) -> None: ...


def _packed(code: bytes) -> int:
    return int.from_bytes(code, "big")


class IBinder(ABC):
    """An object that takes transactions, in this process or another."""

    FIRST_CALL_TRANSACTION = 1
    LAST_CALL_TRANSACTION = 0x00FFFFFF
    PING_TRANSACTION = _packed(b"_PNG")
    INTERFACE_TRANSACTION = _packed(b"_NTF")
    DUMP_TRANSACTION = _packed(b"_DMP")
    SHELL_COMMAND_TRANSACTION = _packed(b"_CMD")
    EXTENSION_TRANSACTION = _packed(b"_EXT")
    DEBUG_PID_TRANSACTION = _packed(b"_PID")

    FLAG_ONEWAY = 0x01
    FLAG_CLEAR_BUF = 0x20

    # Subclasses are users' classes, so what only the framework reads has a prefix of its own.
    _binder_stability = STABILITY_SYSTEM
    _binder_dialect: Any = None  # The dialect of Parcels sent to this binder; None: the kernel's.
    _binder_refusal = ""  # Why a Parcel may not hand this proxy out.

    @staticmethod
    def get_suggested_max_ipc_size_bytes() -> int:
        """A size that leaves room in the receiver's buffer for other calls."""
        return 64 * 1024

    @abstractmethod
    def _binder_flatten(self) -> tuple[bool, int]:
        """Return (True, handle) for a proxy, or (False, address) for a local object."""

    @abstractmethod
    def transact(self, code: int, data: Parcel, reply: Parcel | None, flags: int = 0) -> bool:
        """Run one transaction. False means that the object did not handle it.

        A call to another process runs `BinderProxy.transact`, in ipc/binder_proxy.py.
        """

    @abstractmethod
    def query_local_interface(self, descriptor: str) -> Any:
        """The implementation of this interface if it lives in this process, else None."""

    @abstractmethod
    def get_interface_descriptor(self) -> str | None:
        """The name of the interface that the object implements."""

    @abstractmethod
    def ping_binder(self) -> bool:
        """Whether the object answers a real call."""

    @abstractmethod
    def is_binder_alive(self) -> bool:
        """Whether the object lives, as far as this process has heard. Makes no call."""

    @abstractmethod
    def link_to_death(
        self, recipient: DeathRecipient | Callable[[], object], flags: int = 0
    ) -> None:
        """Have `recipient` called, on a binder thread, when the object's process dies."""

    @abstractmethod
    def unlink_to_death(
        self, recipient: DeathRecipient | Callable[[], object], flags: int = 0
    ) -> bool:
        """Undo one link. Returns False if the object has died already."""
