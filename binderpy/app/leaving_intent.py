"""What an Intent needs before it leaves for the activity manager."""

from binderpy.content.intent import Intent
from binderpy.content.uri import Uri


def migrate_extra_stream_to_clip_data(intent: Intent) -> None:
    """Have an activity that is sent EXTRA_STREAM be granted it: only data and clips are granted."""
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
