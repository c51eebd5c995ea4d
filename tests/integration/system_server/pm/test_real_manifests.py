"""Public apps' manifests, against a plain reading of their XML."""

import json

import pytest

from system_server.pm.package import KINDS


@pytest.fixture
def corpus(shared):
    """The file, the package to install it as, and the plain reading."""
    folder = shared / "corpus" / "manifests"
    readings = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    assert {path.name for path in folder.glob("*.xml")} == set(readings)
    return [
        (folder / file, reading["package"] or f"org.corpus.app{number}", reading)
        for number, (file, reading) in enumerate(readings.items())
    ]


def meant(written, reading, name):
    """What the platform's defaults make of one component as it is written."""

    def inherited(attribute):
        value = written[attribute]
        if value is None and written["kind"] != "activity-alias":
            value = reading["application"][attribute]
        return value and value.replace("${applicationId}", name)

    class_name = written["name"] if "." in written["name"] else f".{written['name']}"
    process = inherited("process") or name
    exported = written["exported"]
    return (
        written["kind"].removesuffix("-alias"),
        name + class_name if class_name.startswith(".") else class_name,
    ), {
        "process": name + process if process.startswith(":") else process,
        "permission": inherited("permission") or None,
        "exported": bool(written["actions"]) if exported is None else exported,
        "actions": {action.replace("${applicationId}", name) for action in written["actions"]},
    }


def test_they_install_side_by_side_and_mean_what_they_say(corpus, packages):
    for path, name, reading in corpus:
        package = packages.install(path, package=name)
        kept = [c for c in reading["components"] if c.get("tools_node") != "remove"]
        actual = {
            (kind, class_name): {
                "process": component.info.process_name,
                "permission": component.info.permission,
                "exported": component.info.exported,
                "actions": {action for f in component.filters for action in f.actions},
            }
            for kind in KINDS
            for class_name, component in package.components[kind].items()
        }
        assert actual == dict(meant(written, reading, name) for written in kept), path.name
        assert len(package.permissions) == len(reading["permissions"]), path.name
