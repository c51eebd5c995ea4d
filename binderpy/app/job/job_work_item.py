"""JobWorkItem: one piece of work in the queue of a job."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Self

from binderpy.content.intent import Intent
from binderpy.os.bundle import PersistableBundle
from binderpy.wire.parcel.fields import ParcelableFields
from binderpy.wire.parcel.registry import parcelable


@parcelable("android.app.job.JobWorkItem")
@dataclass(eq=False, repr=False)
class JobWorkItem(ParcelableFields):
    """`JobWorkItem(intent)` makes one. An item of a persisted job has extras instead."""

    intent: Intent | None
    extras: PersistableBundle = field(default_factory=PersistableBundle, kw_only=True)
    work_id: int = field(default=0, kw_only=True)
    delivery_count: int = field(default=0, kw_only=True)

    class Builder:
        def __init__(self) -> None:
            self._intent: Intent | None = None
            self._extras = PersistableBundle()

        def set_intent(self, intent: Intent) -> Self:
            self._intent = intent
            return self

        def set_extras(self, extras: PersistableBundle) -> Self:
            self._extras = PersistableBundle(extras).deep_copy()
            return self

        def build(self) -> JobWorkItem:
            return JobWorkItem(self._intent, extras=self._extras)

    def get_intent(self) -> Intent | None:
        return self.intent

    def get_extras(self) -> PersistableBundle:
        return self.extras

    def get_delivery_count(self) -> int:
        """How often the item has been dequeued: 1 at first, and more in a job's later runs."""
        return self.delivery_count

    def __repr__(self) -> str:
        return f"JobWorkItem{{id={self.work_id} intent={self.intent} dcount={self.delivery_count}}}"
