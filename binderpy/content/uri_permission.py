"""Who may use a URI: by a provider's own permissions, or by a grant that was kept."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from binderpy.content.package_info import ProviderInfo
from binderpy.content.uri import Uri
from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable

READ, WRITE = 1, 2  # Intent.FLAG_GRANT_READ_URI_PERMISSION, and the flag for writing.


def permissions_for(info: ProviderInfo, uri: Uri, mode: int) -> list[str]:
    """List the permissions that open the URI for READ or WRITE. Any one of them is enough."""
    paths = [each for each in info.path_permissions or () if each.match(uri.get_path())]
    if mode == READ:
        needed = [info.read_permission, *(each.get_read_permission() for each in paths)]
    else:
        needed = [info.write_permission, *(each.get_write_permission() for each in paths)]
    return [name for name in needed if name]


def may_use(
    info: ProviderInfo, uri: Uri, mode: int, uid: int, holds: Callable[[str], bool]
) -> bool:
    """Whether the uid may READ or WRITE without a grant."""
    if uid == info.application_info.uid:
        return True
    needed = permissions_for(info, uri, mode)
    return info.exported and (not needed or any(map(holds, needed)))


@parcelable("android.content.UriPermission")
@dataclass
class UriPermission(ParcelableFields):
    """A grant that its holder has made persistent."""

    uri: Uri
    mode_flags: int
    persisted_time: int

    def get_uri(self) -> Uri:
        return self.uri

    def is_read_permission(self) -> bool:
        return bool(self.mode_flags & READ)

    def is_write_permission(self) -> bool:
        return bool(self.mode_flags & WRITE)

    def get_persisted_time(self) -> int:
        return self.persisted_time
