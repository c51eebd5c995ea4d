"""ServiceConnection: how a client hears what becomes of a service that it has bound."""

from __future__ import annotations

from typing import TYPE_CHECKING

from binderpy.base.spelling import SpellingChecked

if TYPE_CHECKING:
    from binderpy.content.component_name import ComponentName
    from binderpy.wire.ibinder import IBinder


class ServiceConnection(SpellingChecked):
    """Override what you need. Any object with these methods will do as well."""

    def on_service_connected(self, name: ComponentName, service: IBinder) -> None:
        """`service` is what `on_bind` returned: a proxy, or in its own process the object."""

    def on_service_disconnected(self, name: ComponentName) -> None:
        """The binder is dead for good. The binding stays, and may connect again with a new one."""

    def on_binding_died(self, name: ComponentName) -> None:
        """This binding will never connect again: unbind, and bind anew."""

    def on_null_binding(self, name: ComponentName) -> None:
        """`on_bind` returned None. The binding still keeps the service alive."""
