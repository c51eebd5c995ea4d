import json

import pytest

from binderpy.base.errors import DeviceError
from binderpy.init import vintf
from binderpy.init.vendor_folder import read_hals


def manifest(*hals):
    return f'<manifest version="1.0" type="device">\n{"".join(hals)}</manifest>'


def hal(inside, attributes='format="aidl"'):
    return f"<hal {attributes}><name>a.b</name>{inside}</hal>"


def declared(path):
    vintf.apply(read_hals(str(path)), names := set())
    return sorted(names)


def test_a_folder_declares_its_aidl_instances_in_both_spellings(tmp_path):
    interface = "<interface><name>IB</name><instance>x/0</instance><instance> y </instance>"
    hidl = hal("<transport>hwbinder</transport><fqname>@1.0::IC/default</fqname>", "")
    text = manifest(hal(f"<fqname>IA/default</fqname>{interface}</interface>"), hidl)
    (tmp_path / "a.xml").write_text(f'<!-- Licence -->\n<?xml version="1.0"?>{text}', "utf-16")
    (tmp_path / "AndroidManifest.xml").write_text("<manifest><application/></manifest>")
    matrix = hal("<fqname>ID/default</fqname>")
    (tmp_path / "matrix.xml").write_text(f"<compatibility-matrix>{matrix}</compatibility-matrix>")
    assert declared(tmp_path) == ["a.b.IA/default", "a.b.IB/x/0", "a.b.IB/y"]
    replacement = hal("<fqname>IA/new</fqname>", 'format="aidl" override="true"')
    (tmp_path / "b.xml").write_text(manifest(replacement))
    assert declared(tmp_path) == ["a.b.IA/new"]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (manifest("<hal>"), "f:2: mismatched tag"),
        ("<manifest/>", "begins with <manifest"),
        (manifest(hal("<fqname>IA/default</fqname>", "")), 'needs format="aidl"'),
        (manifest(hal("<fqname>IA</fqname>")), "write IFoo/default"),
        (manifest(hal("<fqname>a.b.IA/default</fqname>")), "write IFoo/default"),
        (manifest(hal("<version>1.0</version>")), "not one whole number"),
        (manifest(hal("<interface><instance>a</instance></interface>")), "no <name>"),
    ],
)
def test_a_mistake_is_an_error_with_its_file(text, error):
    with pytest.raises(DeviceError, match=f"(?=f:).*{error}"):
        vintf.parse(text, "f")


def test_real_fragments_declare_their_instances(shared):
    expected = json.loads((shared / "corpus/hal/expected.json").read_text())
    wanted = {name: each["declares"] for name, each in expected.items() if name.endswith(".xml")}
    assert wanted and wanted == {name: declared(shared / "corpus/hal" / name) for name in wanted}
