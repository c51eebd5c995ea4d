"""Python names for AIDL's."""

import keyword
import re
from collections.abc import Iterable


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# What the generated classes inherit. A member of one of these names gets a trailing underscore.
INTERFACE_NAMES = words(
    "DESCRIPTOR Default Proxy Stub as_binder as_interface attach_interface clear_calling_identity"
    " dump dump_text exec_transact flush_pending_commands get_calling_pid get_calling_uid"
    " get_debug_pid get_default_impl get_extension get_interface_descriptor get_interface_hash"
    " get_interface_version get_transaction_name is_binder_alive join_thread_pool link_to_death"
    " on_transact ping_binder query_local_interface restore_calling_identity set_default_impl"
    " set_extension transact unlink_to_death get_calling_uid_or_throw handle_shell_command"
    " is_directly_handling_transaction mark_vintf_stability with_clean_calling_identity dump_async"
    " get_suggested_max_ipc_size_bytes"
)
PARCELABLE_NAMES = words("create_from_parcel describe_contents read_from_parcel write_to_parcel")
UNION_NAMES = PARCELABLE_NAMES | {"get_tag"}
ENUM_NAMES = words(
    "as_integer_ratio bit_count bit_length conjugate denominator from_bytes imag is_integer mro"
    " numerator real to_bytes"
)

_WORD_BREAK = re.compile(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
# Python mangles or reserves these, or the runtime uses them.
_PRIVATE = re.compile(r"__|_.*_$|_$|_aidl|_binder|_java_name$|_abc_|_serve_")


def snake_case(name: str) -> str:
    """`getURLFor` is `get_url_for`, and `IFoo` is `i_foo`."""
    return _WORD_BREAK.sub("_", name).lower()


class Namespace:
    """Hands out names, each once. A name that is taken gets a suffix."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self.taken = set(taken)
        self._clashes: dict[str, int] = {}

    def claim(self, wanted: str) -> str:
        if _PRIVATE.match(wanted) or re.match(r"_\w+__", wanted):
            wanted = f"x{wanted}"
        name = wanted
        while name in self.taken or keyword.iskeyword(name):
            count = self._clashes[wanted] = self._clashes.get(wanted, 0) + 1
            name = f"{wanted}_" if count == 1 else f"{wanted}_{count}"
            if _PRIVATE.match(name):
                name = f"x{name}"
        self.taken.add(name)
        return name
