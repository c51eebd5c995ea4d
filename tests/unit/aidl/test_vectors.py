"""Generated code against the bytes that Android's C++ backend wrote and read."""

import json

import pytest
from support.aidl import body_of, serve

from binderpy import BadParcelableException, NullPointerException, Parcel, aidl
from binderpy.aidl.decode import decode_reply, decode_request
from binderpy.aidl.json_values import from_json, to_json
from binderpy.aidl.reflect import find_method
from binderpy.marshalling.typed import ParcelableOf
from binderpy.wire.exceptions import EXCEPTION_OF_CODE, ServiceSpecificException
from binderpy.wire.parcel.dialect import Dialect


class BareTokens(Dialect):
    """All that these calls need of the RPC dialect."""

    token_header = b""


@pytest.fixture
def vectors(shared):
    def of_kind(kind):
        lines = (shared / "vectors/aidl-vectors.jsonl").read_text().splitlines()
        cases = [case for case in map(json.loads, lines) if case["kind"] == kind]
        assert cases
        for case in cases:
            name = case.get("type") or case["interface"]
            yield case, aidl.load(name, [shared / "vectors/aidl"], strict=True)

    return of_kind


def value_of(type_, data):
    if type_.name == "char":
        return chr(data)
    if type_.name == "oracle.test.Defaults":
        data = {**data, "c": chr(data["c"])}
    return from_json(type_, data, None)


def test_parcelables_and_unions_have_androids_bytes(vectors):
    for case, cls in vectors("parcelable"):
        value, typed = value_of(ParcelableOf(cls), case["value"]), Parcel()
        typed.write_typed_object(value)
        assert (body_of(value).hex(), typed.marshall().hex()) == (case["hex"], case["typed_hex"])
        assert cls.create_from_parcel(Parcel(bytes.fromhex(case["hex"]))) == value
        if case["name"].endswith(("untouched", "default")):
            assert cls() == value


def test_other_versions_and_bad_bytes_are_read_as_android_reads_them(vectors):
    for case, cls in vectors("read"):
        parcel = Parcel(bytes.fromhex(case["hex"]))
        if case["status"]:
            kind = BadParcelableException if case["status"] == -22 else NullPointerException
            with pytest.raises(kind):
                cls.create_from_parcel(parcel)
        else:
            assert body_of(cls.create_from_parcel(parcel)).hex() == case["rewritten_hex"]
            assert parcel.position == case["position"]


def behave_as(case, method):
    def implementation(*arguments):
        if thrown := case.get("throws"):
            if "service_specific_error" in thrown:
                raise ServiceSpecificException(thrown["service_specific_error"], thrown["message"])
            raise EXCEPTION_OF_CODE[thrown["exception"]](thrown["message"])
        for (name, _, type_, _), argument in zip(method.parameters, arguments, strict=True):
            if case.get("out", {}).get(name) is not None:
                type_.fill(argument, value_of(type_, case["out"][name]))
        return method.returns and value_of(method.returns, case["returns"])

    return implementation


def test_calls_have_androids_bytes_both_ways(vectors):
    for case, interface in vectors("call"):
        method = find_method(interface, case["method"])
        proxy = serve(interface, BareTokens(), **{method.python_name: behave_as(case, method)})
        arguments = {
            name: value_of(type_, case["args"][name]) if name in case["args"] else type_.default()
            for name, _, type_, _ in method.parameters
        }
        try:
            result = getattr(proxy, method.python_name)(*arguments.values())
        except tuple(EXCEPTION_OF_CODE.values()) as error:
            assert error.message == case["throws"]["message"]
        else:
            assert result == (method.returns and value_of(method.returns, case["returns"]))
        assert {name: to_json(arguments[name]) for name in case.get("out", {})} == case.get(
            "out", {}
        )
        wire = proxy.as_binder()
        assert (wire.code, wire.flags) == (case["code"], case["flags"])
        assert (wire.request.hex(), wire.reply.hex() or None) == (
            case["request_hex"],
            case["reply_hex"],
        )
        assert decode_request(method, wire.request, rpc=True).error == ""
        assert method.oneway or decode_reply(method, wire.reply, rpc=True).error == ""
