"""The changes to content that a job has waited for, and when they let it run."""

import math

from binderpy.app.job.job_info import JobInfo
from binderpy.content.uri import Uri

MAX_URIS_REPORTED = 50  # With more, a job is told only of their authorities.


class ContentChanges:
    def __init__(self) -> None:
        self.uris: dict[Uri, None] = {}
        self.authorities: dict[str, None] = {}
        self._first = math.inf
        self._last = -math.inf

    def add(self, uri: Uri, now: float) -> None:
        if len(self.uris) <= MAX_URIS_REPORTED:
            self.uris[uri] = None
        self.authorities[uri.get_authority() or ""] = None
        self._first, self._last = min(self._first, now), max(self._last, now)

    def add_all(self, other: "ContentChanges") -> None:
        self.uris = other.uris | self.uris
        self.authorities = other.authorities | self.authorities
        self._first, self._last = min(self._first, other._first), max(self._last, other._last)

    def reported_uris(self) -> list[Uri]:
        return list(self.uris) if len(self.uris) <= MAX_URIS_REPORTED else []

    def due(self, job: JobInfo) -> float:
        """When the job may run: once the changes have paused, or have gone on for too long."""
        if not self.authorities:
            return math.inf
        pause = 10_000 if job.trigger_update_delay < 0 else max(job.trigger_update_delay, 500)
        longest = 120_000 if job.trigger_max_delay < 0 else max(job.trigger_max_delay, 1000)
        return min(self._last + pause / 1000, self._first + longest / 1000)


def is_triggered_by(job: JobInfo, changed: Uri) -> bool:
    """Whether an observer of one of the job's URIs would hear of this change."""
    path = changed.get_path_segments()
    for uri, flags in job.get_trigger_content_uris() or ():
        watched = uri.get_path_segments()
        descendants = flags & JobInfo.TriggerContentUri.FLAG_NOTIFY_FOR_DESCENDANTS
        if uri.get_authority() == changed.get_authority() and (
            watched[: len(path)] == path or (descendants and path[: len(watched)] == watched)
        ):
            return True
    return False
