"""ContentProviderHolder: a provider, as it passes between a process and the activity manager."""

from dataclasses import dataclass

from binderpy.content.package_info import ProviderInfo
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable


@parcelable("android.app.ContentProviderHolder")
@dataclass(eq=False, repr=False)
class ContentProviderHolder(ParcelableFields):
    """A provider's description and binder, as they pass to and from the activity manager."""

    info: ProviderInfo
    provider: IBinder | None = None  # None until it is published.
    connection: IBinder | None = None  # None if the client is to make an instance of its own.
    missing: bool = False  # The app has no Python class for it.

    def __repr__(self) -> str:
        return f"ContentProviderHolder{{{self.info.name}}}"
