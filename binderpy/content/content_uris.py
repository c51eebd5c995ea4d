"""ContentUris: the ids in content URIs."""

from binderpy.content.uri import Uri
from binderpy.wire.exceptions import IllegalArgumentException


class ContentUris:
    """The id of a row is the last segment of its URI."""

    @staticmethod
    def with_appended_id(uri: Uri, id: int) -> Uri:
        return Uri.with_appended_path(uri, str(id))

    @staticmethod
    def parse_id(uri: Uri) -> int:
        last = uri.get_last_path_segment()
        try:
            return -1 if last is None else int(last)
        except ValueError:
            raise IllegalArgumentException(f'For input string: "{last}"') from None
