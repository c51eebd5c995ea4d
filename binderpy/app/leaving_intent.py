"""What an Intent needs before it leaves for the activity manager."""

from binderpy.content.context import Context
from binderpy.content.intent import Intent
from binderpy.content.uri import Uri
from binderpy.os.build import Build
from binderpy.wire.exceptions import RuntimeException

# Such as MEDIA_SCANNER_SCAN_FILE. The system has always used file: URIs with these.
_FILE_ACTIONS = {
    f"android.intent.action.MEDIA_{name}"
    for name in (
        *("BAD_REMOVAL", "CHECKING", "EJECT", "MOUNTED", "NOFS", "REMOVED", "SHARED", "UNSHARED"),
        *("SCANNER_FINISHED", "SCANNER_SCAN_FILE", "SCANNER_STARTED", "UNMOUNTABLE", "UNMOUNTED"),
    )
}


class FileUriExposedException(RuntimeException):
    """An app that targets SDK 24 or later has put a `file:` URI in an Intent for another app."""


def prepare_to_leave_process(context: Context, intent: Intent) -> None:
    """Refuse an Intent that would give another app a `file:` URI."""
    if intent.get_data() is None and intent.get_clip_data() is None:
        return
    app, name = context.get_application_info(), intent.get_component()
    checked = app.package_name != "android" and app.target_sdk_version >= Build.VERSION_CODES.N
    if checked and (name.get_package_name() if name else intent.get_package()) != app.package_name:
        _check_file_uris(intent)


def _check_file_uris(intent: Intent) -> None:
    if (clip := intent.get_clip_data()) is not None:
        for item in map(clip.get_item_at, range(clip.get_item_count())):
            if (inner := item.get_intent()) is not None:
                _check_file_uris(inner)
            _check_file_uri(item.get_uri(), "ClipData.Item.getUri()")
    if intent.get_action() is not None and intent.get_action() not in _FILE_ACTIONS:
        _check_file_uri(intent.get_data(), "Intent.getData()")


def _check_file_uri(uri: Uri | None, place: str) -> None:
    path = uri.get_path() if uri is not None and uri.get_scheme() == "file" else None
    if path is not None and not path.startswith("/system/"):
        raise FileUriExposedException(
            f"{uri} exposed beyond app through {place}. "
            "Serve the file from a content provider, and grant its content: URI."
        )


def migrate_extra_stream_to_clip_data(intent: Intent) -> None:
    """Copy the URIs of EXTRA_STREAM into a clip, since a grant covers only data and clips."""
    sends = intent.get_action() in (Intent.ACTION_SEND, Intent.ACTION_SEND_MULTIPLE)
    if not sends or intent.get_clip_data() is not None or (extras := intent.get_extras()) is None:
        return
    stream = extras.get(Intent.EXTRA_STREAM)
    uris = [
        uri for uri in (stream if isinstance(stream, list) else [stream]) if isinstance(uri, Uri)
    ]
    if uris:
        from binderpy.content.clip_data import ClipData

        clip = ClipData.new_raw_uri(None, uris[0])
        for uri in uris[1:]:
            clip.add_item(ClipData.Item(uri))
        intent.set_clip_data(clip)
        intent.add_flags(Intent.FLAG_GRANT_READ_URI_PERMISSION)
