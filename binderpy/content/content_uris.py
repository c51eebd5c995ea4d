"""ContentUris: the ids in content URIs."""

from binderpy.content.java_numbers import parse_integer
from binderpy.content.uri import Uri


class ContentUris:
    """The id of a row is the last segment of its URI."""

    @staticmethod
    def with_appended_id(uri: Uri, id: int) -> Uri:
        return Uri.with_appended_path(uri, str(id))

    @staticmethod
    def parse_id(uri: Uri) -> int:
        last = uri.get_last_path_segment()
        return -1 if last is None else parse_integer(last)
