"""All that generated code uses. Users keep such code, so a name here can never be taken away."""

from typing import Any, TypeAlias

from binderpy.ipc.permission_enforcer import enforce_permission
from binderpy.marshalling.codecs import (
    BINDER,
    BOOLEAN,
    BYTE,
    CHAR,
    CHAR_SEQUENCE,
    DOUBLE,
    FILE_DESCRIPTOR,
    FLOAT,
    INT,
    LONG,
    STRING,
    Codec,
    NonNull,
)
from binderpy.marshalling.containers import LIST, MAP, ArrayOf, ListOf, MapOf
from binderpy.marshalling.interface import IInterface, Method, Parameter
from binderpy.marshalling.parcelable_holder import HOLDER, VINTF_HOLDER, ParcelableHolder
from binderpy.marshalling.proxy import Proxy
from binderpy.marshalling.structured import Enum, Field, Parcelable, Union, member
from binderpy.marshalling.stub import Stub
from binderpy.marshalling.typed import (
    PARCEL_FILE_DESCRIPTOR,
    Declared,
    DeclaredInterface,
    EnumOf,
    Imported,
    InterfaceOf,
    ParcelableOf,
)
from binderpy.wire.ibinder import IBinder
from binderpy.wire.parcel.parcel import Parcel
from binderpy.wire.parcel.registry import PARCELABLE_WRITE_RETURN_VALUE as RETURN_VALUE
from binderpy.wire.parcel.registry import parcelable
from binderpy.wire.parcel.scalars import boolean_word

# As in Java, any reference may be null, though only a `@nullable` one is annotated so.
NULL: Any = None
Reader: TypeAlias = Any  # A Parcel that is being read.

__all__ = [
    "BINDER",
    "BOOLEAN",
    "BYTE",
    "CHAR",
    "CHAR_SEQUENCE",
    "DOUBLE",
    "FILE_DESCRIPTOR",
    "FLOAT",
    "HOLDER",
    "INT",
    "LIST",
    "LONG",
    "MAP",
    "NULL",
    "PARCEL_FILE_DESCRIPTOR",
    "RETURN_VALUE",
    "STRING",
    "VINTF_HOLDER",
    "ArrayOf",
    "Codec",
    "Declared",
    "DeclaredInterface",
    "Enum",
    "EnumOf",
    "Field",
    "IBinder",
    "IInterface",
    "Imported",
    "InterfaceOf",
    "ListOf",
    "MapOf",
    "Method",
    "NonNull",
    "Parameter",
    "Parcel",
    "Parcelable",
    "ParcelableHolder",
    "ParcelableOf",
    "Proxy",
    "Reader",
    "Stub",
    "Union",
    "boolean_word",
    "enforce_permission",
    "member",
    "parcelable",
]
