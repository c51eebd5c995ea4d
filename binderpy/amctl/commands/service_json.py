"""`amctl service call` with a method's name: JSON arguments in, the decoded reply out."""

import json
import os
import shlex
import sys
from contextlib import ExitStack
from typing import Any

from binderpy.aidl.decode import decode_reply
from binderpy.aidl.errors import AidlError
from binderpy.aidl.json_values import from_json
from binderpy.aidl.reflect import find_interface, find_method
from binderpy.amctl.commands.service_lookup import find_service
from binderpy.amctl.errors import UsageError
from binderpy.amctl.intent_arguments import parse_intent
from binderpy.amctl.terminal import SafeStream
from binderpy.base.errors import DeviceError
from binderpy.base.safe_text import json_text
from binderpy.base.suggestions import did_you_mean
from binderpy.content.component_name import ComponentName
from binderpy.content.package_manager import PackageManager
from binderpy.content.uri import Uri
from binderpy.device.tracing.call_naming import call_name
from binderpy.device.vendor_aidl import vendor_aidl_roots
from binderpy.marshalling.codecs import Codec, bare
from binderpy.marshalling.containers import ArrayOf
from binderpy.marshalling.interface import Method, Parameter, methods_of
from binderpy.marshalling.typed import DeclaredInterface, InterfaceOf
from binderpy.os.parcel_file_descriptor import ParcelFileDescriptor
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.parcel import Parcel

_TEXT_TYPES = ("String", "CharSequence", "char")


def call_by_name(binder: IBinder, name: str, arguments: list[str], roots: list[str]) -> None:
    interface = _interface(binder.get_interface_descriptor() or "", roots)
    method = find_method(interface, name)
    if method is None:
        names = [each.name for each in methods_of(interface)]
        hint = did_you_mean(name, names) or f" It has {', '.join(names) or 'none'}."
        raise UsageError(f"{interface.DESCRIPTOR} has no method {name}.{hint}")
    with Parcel.obtain(binder) as data, Parcel.obtain(binder) as reply:
        data.call_name = call_name(interface, method)
        data.write_interface_token(interface.DESCRIPTOR)
        _write_arguments(data, method, arguments)
        flags = interface._aidl_flags | (IBinder.FLAG_ONEWAY if method.oneway else 0)
        if not binder.transact(method.code, data, reply, flags):
            raise DeviceError(f"{data.call_name} failed: {reply.failure or 'it is unimplemented'}")
        if not method.oneway:
            reply.read_exception()
            _print_reply(method, bytes(reply.data))


def _interface(descriptor: str, roots: list[str]) -> Any:
    if not descriptor:
        raise DeviceError("this service names no interface, so call it by a transaction code")
    try:
        if found := find_interface(descriptor, roots):
            return found
        for app in PackageManager().get_installed_applications():
            if found := find_interface(descriptor, [os.path.join(app.source_dir, "aidl")]):
                return found
        if found := find_interface(descriptor, vendor_aidl_roots()):
            return found
    except AidlError as error:
        raise DeviceError(f"the AIDL of {descriptor} does not compile:\n{error}") from None
    searched = f" (it is not in {', '.join(roots)})" if roots else ""
    raise DeviceError(f"the AIDL of {descriptor} is not known{searched}: give its root with -I")


def _is_sent(parameter: Parameter) -> bool:
    type_ = bare(parameter.type)
    return parameter.direction != "out" or (isinstance(type_, ArrayOf) and type_.sends_length)


def _write_arguments(data: Parcel, method: Method, arguments: list[str]) -> None:
    sent = list(filter(_is_sent, method.parameters))
    if len(arguments) != len(sent):
        wanted = ", ".join(
            f"the length of {name}" if direction == "out" else f"{type_.name} {name}"
            for name, _, type_, direction in sent
        )
        raise UsageError(f"{method.name} takes {wanted or 'no arguments'}; {len(arguments)} given")
    for (name, _, type_, direction), text in zip(sent, arguments, strict=True):
        try:
            with ExitStack() as opened:
                value = _parse(text, "int" if direction == "out" else type_.name)
                if direction == "out":
                    data.write_int(-1 if value is None else value)
                else:
                    type_.write(data, from_json(type_, value, _Maker(opened)))
        except (TypeError, ValueError, RecursionError) as error:
            raise UsageError(f"the argument '{name}' of {method.name}: {error}") from None


def _parse(text: str, type_name: str) -> Any:
    """Read an argument as JSON, or else as a string whose quotes the shell removed."""
    is_text = type_name in _TEXT_TYPES or (type_name.startswith("byte[") and text[:1] != "[")
    try:
        value = json.loads(text)
    except ValueError as error:
        if text[:1] in ("{", "[") and not is_text:
            raise ValueError(f"{text!r} is not JSON: {error}") from None
        return text
    return text if is_text and not isinstance(value, str | None) else value


class _Maker:
    """Makes, from a string, the values that JSON cannot spell."""

    def __init__(self, opened: ExitStack) -> None:
        self._opened = opened

    def __call__(self, type_: Codec, text: Any) -> Any:
        if isinstance(text, str):
            if isinstance(type_, InterfaceOf):
                return type_.cls.Stub.as_interface(find_service(text))
            if type_.name == "IBinder" or isinstance(type_, DeclaredInterface):
                return find_service(text)
            match type_.name:
                case "FileDescriptor" | "android.os.ParcelFileDescriptor":
                    mode = "rw" if os.access(text, os.W_OK) else "r"
                    return self._opened.enter_context(ParcelFileDescriptor.open(text, mode))
                case "android.content.Intent":
                    return parse_intent(shlex.split(text))[0]
                case "android.net.Uri":
                    return Uri.parse(text)
                case "android.content.ComponentName" if "/" in text:
                    return ComponentName.unflatten_from_string(text)
        raise ValueError(f"cannot make a {type_.name} of {text!r}; null is always possible")


def _print_reply(method: Method, data: bytes) -> None:
    """Print the result. If there are out arguments, print an object that has them too."""
    decoded = decode_reply(method, data)
    if decoded.error:
        raise DeviceError(
            f"{method.name} ran, but its reply does not fit the AIDL: {decoded.error}"
        )
    if values := decoded.values:
        shown = values["return"] if list(values) == ["return"] else values
        SafeStream.over(sys.stdout).use_utf8()
        line = json_text(shown)
        print(line if len(line) <= 100 else json_text(shown, indent=2))
