"""Manifests as people save them, and files that are no manifest."""

import os
import re
import sys
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.packages import Packages, defines, intent_filter, manifest, uses, write_app

from binderpy import Parcel
from binderpy.base.directory import DeviceDirectory
from binderpy.device.booting import example_apps
from system_server.pm import package_dump
from system_server.pm.failures import PackageFailure
from system_server.pm.package_manager_service import PackageManagerService
from system_server.pm.package_queries import PackageQueries

DATA = (
    '<data android:scheme="s" android:host="h" android:port="1" android:pathAdvancedPattern="a"/>'
)
BODY = manifest(
    "com.a",
    f'<service android:name=".Café" android:process=":p">{intent_filter("A", DATA)}</service>\n'
    '<activity android:name=".A" android:launchMode="singleTop" android:exported="true">'
    '<meta-data android:name="k" android:value="1"/></activity>\n'
    '<activity-alias android:name=".B" android:targetActivity=".A"/>',
    '<uses-sdk android:targetSdkVersion="30"/>' + defines("p.P", "signature") + uses("p.P"),
)
DECLARATION = '<?xml version="1.0" encoding="utf-8"?>\n'
CLEAN = DECLARATION + BODY


def install(root, data):
    """All that the device then says of the app."""
    packages = Packages(root)
    (root / "AndroidManifest.xml").write_bytes(data)
    name = packages.install(root).name
    PackageQueries(packages.table, set()).get_package_info(name, 0x13FF).write_to_parcel(Parcel())
    return package_dump.dump(packages.table, (), [name])


SAVED = {
    "no declaration": BODY.encode(),
    "BOM": CLEAN.encode("utf-8-sig"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "UTF-16 under a stale declaration": CLEAN.encode("utf-16"),
    "UTF-16 with no BOM": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "a declared encoding": CLEAN.replace("utf-8", "macroman").encode("macroman"),
    "UTF-8 under a stale declaration": CLEAN.replace("utf-8", "iso-8859-1").encode(),
    "a long ASCII licence first": f"<!-- {'Licence. ' * 30_000} -->{BODY}".encode(),
    "blank lines first": f"\n\n {CLEAN}".encode(),
    "a licence first": f"<!-- Licence -->\n{CLEAN}".encode(),
    "a DOS end mark": f"{CLEAN}\x1a".encode(),
    "another prefix": re.sub(r"(?<=xmlns:)android|android(?=:)", "a", CLEAN).encode(),
    "a space in a namespace": CLEAN.replace(
        "<manifest", '<manifest xmlns:t="a b " t:x="1"'
    ).encode(),
    "single quotes": CLEAN.replace('"', "'").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_it_reads_as_a_clean_one_does(tmp_path, way):
    clean = install(tmp_path, CLEAN.encode())
    assert "com.a/.Café" in clean
    assert install(tmp_path, SAVED[way]) == clean


def within(text):
    return manifest("com.a", text).encode()


REFUSED = {
    "xml:1: a DOCTYPE is not allowed": b'<!DOCTYPE m [<!ENTITY a "b">]>' + BODY.encode(),
    "larger than the limit of 2 MiB": within(" " * 2**21),
    "more than 20000 elements": within("<a/>" * 20_000),
    "nested more than 32 deep": within("<a>" * 100_000),
    "xml:3: a value is longer": within(f'<a android:name="{"x" * 40_000}"/>'),
    "at most 4000 elements": within(
        f'<service android:name="S">{intent_filter("A", "<data/>" * 4000)}</service>'
    ),
    "Bad pattern": within(
        '<service android:name="S"><intent-filter>'
        f'<data android:pathAdvancedPattern="{"[" * 32_000}"/></intent-filter></service>'
    ),
    "xml:4: mismatched tag: <service> of line 3 is still open": within("<service>"),
    "xml:3: not well-formed": within("a & b"),
    "needs xmlns:android": b'<manifest android:versionCode="1"/>',
    "a space, so Android ignores": BODY.replace('/android"', '/android "').encode(),
    "the root element is <resources>": b"<resources/>",
    "the file is empty": b"",
    "this is an APK": b"PK\x03\x04",
    "its compiled XML": b"\x03\x00\x08\x00",
}


@pytest.mark.parametrize("complaint", REFUSED)
def test_it_is_refused_with_the_cause(tmp_path, complaint):
    with pytest.raises(PackageFailure, match=complaint):
        install(tmp_path, REFUSED[complaint])


@pytest.mark.parametrize("reference", ["@string/long", "${long}"])
def test_a_long_value_named_many_times_cannot_fill_the_memory(packages, reference):
    folder = write_app(packages.root, "com.a", f'<a android:name="{reference}"/>' * 5000)
    with pytest.raises(PackageFailure, match="more than 4 MiB"):
        packages.install(folder, placeholders=dict.fromkeys(["long", "@string/long"], "x" * 30_000))


def test_a_pipe_is_not_waited_for(packages):
    os.mkfifo(packages.root / "AndroidManifest.xml")
    with pytest.raises(PackageFailure, match="not a regular file"):
        packages.install(packages.root)


VALUES = [
    "",
    ":",
    ".",
    "@",
    "${",
    "${x}",
    "\\",
    r"\ud800",
    r"\u0000",
    "9" * 5000,
    "-1",
    "|",
    "a{9}+",
]
SPANS = [found.span(1) for found in re.finditer(r'="([^"]*)"', CLEAN)]


@given(st.sampled_from(SPANS), st.sampled_from(VALUES) | st.text(max_size=6))
def test_any_value_is_installed_or_refused(tmp_path_factory, span, value):
    with suppress(PackageFailure):
        text = CLEAN[: span[0]] + value + CLEAN[span[1] :]
        assert "Package [" in install(tmp_path_factory.getbasetemp(), text.encode())


@given(st.integers(0, len(CLEAN)), st.binary(max_size=4), st.integers(0, 20))
def test_damaged_bytes_are_installed_or_refused(tmp_path_factory, at, junk, cut):
    with suppress(PackageFailure):
        data = CLEAN.encode()[:at] + junk + CLEAN.encode()[at + cut :]
        assert "Package [" in install(tmp_path_factory.getbasetemp(), data)


def test_a_boot_installs_the_examples_without_the_slow_detector(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "chardet", None)  # Importing it now fails.
    service = PackageManagerService(DeviceDirectory(tmp_path))
    service.install_bundled(example_apps())
    assert service.get_package_uid("com.example.android.apis") >= 10000
