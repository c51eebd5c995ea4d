from support.service_fixtures import modern, world

__all__ = ["modern", "world"]
