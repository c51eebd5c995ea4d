"""What ActivityManager tells about services, processes and memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable

if TYPE_CHECKING:
    from collections.abc import Sequence

    from binderpy.content.component_name import ComponentName


@parcelable("android.app.RunningServiceInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class RunningServiceInfo(ParcelableFields):
    """The state of one service, as `get_running_services` reports it."""

    service: ComponentName
    pid: int = 0  # 0 while it has no process.
    uid: int = 0
    process: str = ""
    started: bool = False
    foreground: bool = False
    client_count: int = 0
    crash_count: int = 0
    last_activity_time: int = 0  # Milliseconds of uptime, as is the next.
    restarting: int = 0  # When it is to come back; 0 if it is not waiting to.

    def __repr__(self) -> str:
        return f"RunningServiceInfo{{{self.service.flatten_to_short_string()} pid={self.pid}}}"


@parcelable("android.app.RunningAppProcessInfo")
@dataclass(kw_only=True, eq=False, repr=False)
class RunningAppProcessInfo(ParcelableFields):
    """One app process and its importance, as the activity manager sees them."""

    IMPORTANCE_FOREGROUND = 100
    IMPORTANCE_FOREGROUND_SERVICE = 125
    IMPORTANCE_VISIBLE = 200
    IMPORTANCE_PERCEPTIBLE = 230
    IMPORTANCE_SERVICE = 300
    IMPORTANCE_CACHED = 400

    process_name: str = ""
    pid: int = 0
    uid: int = 0
    pkg_list: Sequence[str] = ()
    importance: int = 0
    oom_adj: int = 0  # Android shows this only in dumpsys.

    def __repr__(self) -> str:
        return f"RunningAppProcessInfo{{{self.pid}:{self.process_name}}}"


@dataclass(kw_only=True, eq=False, repr=False)
class MemoryInfo(ParcelableFields):
    """The host's memory, in bytes."""

    avail_mem: int = 0
    total_mem: int = 0


@dataclass(kw_only=True, eq=False, repr=False)
class ProcessMemoryInfo(ParcelableFields):
    """One process's memory, in KiB."""

    total_rss: int = 0
    total_pss: int = 0
    total_uss: int = 0
