"""Helpers for tests of the AIDL compiler and of the code that it generates."""

import os
import random
import re
import struct
import subprocess
import sys
from dataclasses import dataclass

from binderpy import Binder, Bundle, ComponentName, Intent, Parcel, ParcelFileDescriptor, aidl
from binderpy.aidl.json_values import to_json
from binderpy.marshalling.codecs import BYTE, NonNull, bare
from binderpy.marshalling.containers import ArrayOf, MapOf
from binderpy.marshalling.interface import methods_of
from binderpy.marshalling.structured import Union, fields_of
from binderpy.marshalling.typed import DeclaredInterface, EnumOf, InterfaceOf, ParcelableOf
from binderpy.wire.parcel.descriptor import Descriptor
from binderpy.wire.status import OK
from support.paths import ROOT


class Tree:
    """An include root. A file's place follows from its text; its package is `p` by default."""

    def __init__(self, root):
        self.root = root

    def write(self, *texts):
        """Returns the qualified name of the last."""
        for text in texts:
            if not (package := re.search(r"^\s*package ([\w.]+);", text)):
                text = f"package p; {text}"
            code = re.sub(r"/\*.*?\*/|//[^\n]*", "", text, flags=re.S)
            name = re.search(r"\b(?:interface|parcelable|union|enum) (\w+)", code)[1]
            name = f"{package[1] if package else 'p'}.{name}"
            self.path(name).parent.mkdir(parents=True, exist_ok=True)
            self.path(name).write_text(text, "utf-8")
        return name

    def path(self, name):
        return self.root / f"{name.replace('.', '/')}.aidl"

    def load(self, name, **options):
        return aidl.load(name, [self.root], **options)

    def compile(self, *texts, **options):
        return self.load(self.write(*texts), **options)


class Wire(Binder):
    """Reaches `service` as another process would, and keeps the last call's bytes."""

    def __init__(self, service, dialect=None):
        self.service, self._binder_dialect = service, dialect

    def transact(self, code, data, reply, flags=0):
        reply = Parcel(b"", data.dialect) if reply is None else reply
        self.code, self.flags, self.request = code, flags, bytes(data.data)
        data.position = 0
        status = self.service.exec_transact(code, data, reply, flags)
        self.reply, reply.position = bytes(reply.data), 0
        return status == OK


def serve(interface, dialect=None, **methods):
    """A proxy for a service with these methods, which take no `self`."""
    body = {name: staticmethod(function) for name, function in methods.items()}
    return interface.Stub.as_interface(Wire(type("Service", (interface.Stub,), body)(), dialect))


def body_of(value):
    with Parcel() as parcel:
        value.write_to_parcel(parcel, 0)
        return bytes(parcel.data)


def round_trip(value, cls=None):
    with Parcel() as parcel:
        value.write_to_parcel(parcel, 0)
        parcel.position = 0
        copy = (cls or type(value)).create_from_parcel(parcel)
        assert parcel.data_avail() == 0
        return copy


def run_tool(tool, *arguments, cwd):
    """mypy or ruff, with the project's settings. Returns its exit status and output."""
    command = [sys.executable, "-m", tool, *map(str, arguments)]
    env = {**os.environ, "MYPYPATH": str(ROOT)}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


@dataclass
class Handwritten:
    """Stands for a parcelable without a body, once a subclass is registered under its name."""

    number: int = 0

    def write_to_parcel(self, parcel, flags):
        parcel.write_int(self.number)

    @classmethod
    def create_from_parcel(cls, parcel):
        return cls(parcel.read_int())


class Values:
    """Seeded values of any AIDL type."""

    def __init__(self, seed):
        self.random = random.Random(seed)

    def of(self, codec, depth=0):
        type_, pick = bare(codec), self.random
        nullable = not (isinstance(codec, NonNull) or type_.is_number)
        nullable &= type_.name not in ("FileDescriptor", "ParcelableHolder")
        if nullable and (depth > 4 or pick.random() < 0.1):
            return None
        if isinstance(type_, ArrayOf):
            length = pick.choice([0, 1, 2, 13 if depth < 2 else 1]) if depth < 4 else 0
            length = length if type_.size is None else type_.size
            items = [self.of(type_.element, depth + 1) for _ in range(length)]
            return bytearray(each & 255 for each in items) if type_.element is BYTE else items
        if isinstance(type_, MapOf):
            return {f"key{i}": self.of(type_.value, depth + 1) for i in range(pick.randrange(3))}
        if isinstance(type_, EnumOf):
            return pick.choice(list(type_.cls))
        if isinstance(type_, InterfaceOf | DeclaredInterface):
            return type_.cls.Stub() if isinstance(type_, InterfaceOf) else Binder()
        if type(type_) is ParcelableOf:
            return self.instance(type_.cls, depth + 1)
        return self._built_in(type_)

    def instance(self, cls, depth=0):
        fields = fields_of(cls)
        chosen = [self.random.choice(fields)] if issubclass(cls, Union) else fields
        return cls(**{name: self.of(type_, depth) for _, name, type_ in chosen})

    def _built_in(self, type_):
        pick = self.random
        if bits := {"byte": 8, "int": 32, "long": 64}.get(type_.name):
            limit = 1 << bits - 1
            return pick.choice([-limit, limit - 1, pick.randrange(-limit, limit)])
        makers = {
            "boolean": lambda: pick.random() < 0.5,
            "char": lambda: pick.choice("a\0é\uffff"),
            "float": lambda: struct.unpack("f", struct.pack("f", pick.uniform(-9, 9)))[0],
            "double": lambda: pick.uniform(-1e99, 1e99),
            "String": lambda: "".join(pick.choices("ab\0é한😀", k=pick.randrange(5))),
            "CharSequence": lambda: "téxt",
            "IBinder": Binder,
            "List": lambda: [1, "two", None],
            "Map": lambda: {"a": 1.5},
            "ParcelableHolder": type_.default,
            "FileDescriptor": lambda: Descriptor(os.open(os.devnull, os.O_RDONLY)),
            "android.os.ParcelFileDescriptor": lambda: ParcelFileDescriptor.open(os.devnull, "r"),
            "android.os.Bundle": lambda: Bundle({"n": pick.randrange(9)}),
            "android.content.Intent": lambda: Intent("an.ACTION"),
            "android.content.ComponentName": lambda: ComponentName("a.b", "a.b.C"),
        }
        if type_.name in makers:
            return makers[type_.name]()
        return type_.cls(pick.randrange(99)) if issubclass(type_.cls, Handwritten) else None


def plain(type_, value):
    """What two sides of a call must agree on. Each has descriptors of its own: this closes them."""
    type_ = bare(type_)
    if value is None:
        return None
    if type_.name in ("FileDescriptor", "android.os.ParcelFileDescriptor"):
        os.close(value) if isinstance(value, int) else value.close()
        return "descriptor"
    if isinstance(type_, ArrayOf) and type_.element is not BYTE:
        return [plain(type_.element, item) for item in value]
    if isinstance(type_, MapOf):
        return {key: plain(type_.value, item) for key, item in value.items()}
    if type(type_) is ParcelableOf:
        return plain_fields(value)
    return value.to_uri(0) if hasattr(value, "to_uri") else to_json(value)


def plain_fields(value):
    fields = fields_of(type(value))
    present = [fields[value.get_tag()]] if isinstance(value, Union) else fields
    return {name: plain(type_, getattr(value, python)) for name, python, type_ in present}


def call_every_method(interface, values):
    """Through the proxy and the stub. Returns each Method with its request and reply."""
    calls = []
    for method in methods_of(interface):
        arguments = [values.of(each.type) for each in method.parameters]
        result = method.returns and values.of(method.returns)
        received = []

        def implementation(*given, method=method, result=result, received=received):
            received.append(given)
            for (_, _, type_, direction), target in zip(method.parameters, given, strict=True):
                if direction == "out" and target is not None:
                    content = values.of(NonNull(bare(type_)))
                    type_.fill(target, target if content is None else content)
            return result

        proxy = serve(interface, **{method.python_name: implementation})
        returned = getattr(proxy, method.python_name)(*arguments)
        (given,) = received
        wire = proxy.as_binder()
        assert (wire.code, wire.flags & 1) == (method.code, method.oneway)
        for parameter, ours, theirs in zip(method.parameters, arguments, given, strict=True):
            if ours is not None or parameter.direction != "out":
                assert plain(parameter.type, ours) == plain(parameter.type, theirs), method.name
        if method.returns:
            assert plain(method.returns, returned) == plain(method.returns, result), method.name
        calls.append((method, wire.request, wire.reply))
    return calls
