from support.directory_fixture import directory

__all__ = ["directory"]
