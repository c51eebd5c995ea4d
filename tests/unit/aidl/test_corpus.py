"""Real projects' files, against what Android's compiler makes of them."""

import json

import pytest
from support.aidl import Handwritten, Values, call_every_method, plain_fields, round_trip

from binderpy import aidl, parcelable
from binderpy.aidl.decode import decode_reply, decode_request
from binderpy.aidl.frontend.program import Program
from binderpy.ipc import permission_enforcer
from binderpy.marshalling.interface import IInterface, methods_of
from binderpy.marshalling.structured import Enum, Parcelable, Union, fields_of
from binderpy.wire.parcel import registry

KINDS = {"interface": IInterface, "parcelable": Parcelable, "union": Union, "enum": Enum}


@pytest.fixture(scope="module")
def corpus(shared):
    """Each type's name, class and expected facts."""
    types = [
        (name, aidl.load(name, [expected.parent]), facts)
        for expected in sorted(shared.glob("corpus/aidl/valid/*/expected.json"))
        for name, facts in json.loads(expected.read_text())["types"].items()
    ]
    assert len(types) > 300
    return [each for each in types if each[2].get("structured", True)]


@pytest.fixture(scope="module")
def handwritten(shared):
    """A class for each parcelable without a body that the framework does not supply."""
    added = set()
    for expected in shared.glob("corpus/aidl/valid/*/expected.json"):
        for name, type_ in Program.of_files([str(expected.parent)]).types.items():
            if not type_.has_body and name not in registry.FRAMEWORK_MODULES:
                added.add(name)
    before = {name: registry._classes[name] for name in added & set(registry._classes)}
    for name in added:
        parcelable(name)(type("Handwritten", (Handwritten,), {}))
    yield
    for name in added:
        del registry._classes[name]
    registry._classes.update(before)


def test_every_code_constant_and_field_is_androids(corpus):
    for name, cls, facts in corpus:
        assert issubclass(cls, KINDS[facts["kind"]]), name
        for constant, value in facts["constants"].items():
            wanted = pytest.approx(value, abs=1e-6) if isinstance(value, float) else value
            assert getattr(cls, constant) == wanted, (name, constant)
        if "fields" in facts:
            assert [field.name for field in fields_of(cls)] == facts["fields"], name
        if "methods" in facts:
            assert facts.get("descriptor", name) == cls.DESCRIPTOR
            assert facts["methods"] == {
                each.name: {
                    "code": getattr(cls.Stub, f"TRANSACTION_{each.name}"),
                    "oneway": each.oneway,
                }
                for each in methods_of(cls)
            }, name


def test_every_parcelable_and_union_survives_a_round_trip(corpus, handwritten):
    values = Values(1)
    for name, cls, facts in corpus:
        if "fields" in facts:
            for value in (cls(), *(values.instance(cls) for _ in range(4))):
                assert plain_fields(round_trip(value)) == plain_fields(value), name


def test_every_method_can_be_called_and_its_bytes_explained(corpus, handwritten, monkeypatch):
    monkeypatch.setattr(permission_enforcer, "caller_has", lambda permission: True)
    values = Values(2)
    interfaces = [cls for _, cls, facts in corpus if "methods" in facts]
    for interface in interfaces:
        for method, request, reply in call_every_method(interface, values):
            assert decode_request(method, request).error == "", method.name
            assert method.oneway or decode_reply(method, reply).error == "", method.name


def test_every_invalid_file_is_refused_at_its_line(shared):
    folder = shared / "corpus/aidl/invalid"
    expected = json.loads((folder / "expected.json").read_text())
    assert sorted(expected) == sorted(path.name for path in folder.glob("*.aidl"))
    for name, fault in expected.items():
        with pytest.raises(aidl.AidlError) as refusal:
            Program.of_files([str(folder / name)], [str(folder)])
        heading, quoted, _ = str(refusal.value).splitlines()
        assert heading.startswith(f"{folder / name}:{fault['line']}:")
        assert quoted.strip() == (folder / name).read_text().splitlines()[fault["line"] - 1].strip()
