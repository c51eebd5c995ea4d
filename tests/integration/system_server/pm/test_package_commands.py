"""The package manager in a real device, through amctl and PackageManager."""

import json
import shlex
import shutil

import pytest
from support.docs import block, blocks
from support.packages import intent_filter, uses, write_app

from binderpy import ComponentName, Device, DeviceError, Intent, PackageManager
from binderpy.amctl.main import run
from binderpy.content.install_failure import InstallCode

CAMERA = "android.permission.CAMERA"
SERVICE = f'<service android:name=".S">{intent_filter("A")}</service>'


@pytest.fixture
def amctl(capsys):
    def call(line, status=0):
        """Its output, or its complaint where it must fail."""
        actual = run(shlex.split(line))
        out, err = capsys.readouterr()
        assert actual == status, err
        return err if status else out

    return call


def test_an_apps_life_on_the_command_line(device, amctl, tmp_path):
    (tmp_path / "my apps").mkdir()
    folder = write_app(tmp_path / "my apps", "com.a", SERVICE, uses(CAMERA))
    assert amctl(f"pm install -r '{folder}'").endswith("Success\n")
    assert amctl("pm list packages -3 -f -U") == f"package:{folder}=com.a uid:10000\n"
    assert amctl("pm list packages -s shell") == "package:com.android.shell\n"
    assert amctl("pm path com.a") == f"package:{folder}\n"
    assert f"permission:{CAMERA}\n" in amctl("pm list permissions -d")

    assert amctl(f"--as shell pm grant com.a {CAMERA}") == ""
    assert f"{CAMERA}: granted=true" in amctl("dumpsys package com.a")
    assert "Permission Denial" in amctl(f"--as com.a pm revoke com.a {CAMERA}", 1)
    assert "INSTALL_PACKAGES" in amctl(f"--as com.a install '{folder}'", 1)
    amctl(f"pm revoke com.a {CAMERA}")
    (described,) = json.loads(amctl("dumpsys package com.a --json"))["packages"]
    assert not described["requested_permissions"][0]["granted"]
    assert described["components"][0]["filters"] == [{"actions": ["A"]}]

    assert amctl("--as com.a pm disable com.a/.S").endswith("new state: disabled\n")
    assert "com.a/.S is disabled" in amctl("pm query-services -a A", 1)
    amctl("pm default-state com.a/.S")
    assert amctl("pm query-services -a A") == "com.a/.S\n"

    note = tmp_path.joinpath(described["data_dir"], "note")
    note.write_text("kept")
    amctl("uninstall -k com.a")
    amctl(f"install '{folder}'")
    assert note.read_text() == "kept"
    amctl("pm clear com.a")
    assert (note.exists(), note.parent.exists()) == (False, True)
    assert "Did you mean com.a?" in amctl("dumpsys package com.aa", 1)
    assert amctl("uninstall com.a") == "Success\n"
    assert (note.parent.exists(), folder.exists()) == (False, True)
    assert "Failure [DELETE_FAILED_INTERNAL_ERROR" in amctl("uninstall com.a", 1)
    assert "built in" in amctl("uninstall android", 1)
    assert "xml:4: mismatched tag" in amctl(f"install {write_app(tmp_path, 'com.b', '<a>')}", 1)


def test_a_refusal_has_androids_code(device, tmp_path):
    (tmp_path / "AndroidManifest.xml").write_text("<manifest/>")
    for call, argument, code in (
        (device.install, tmp_path, InstallCode.INSTALL_PARSE_FAILED_BAD_PACKAGE_NAME),
        (device.install, tmp_path / "gone", InstallCode.INSTALL_FAILED_INVALID_URI),
        (device.uninstall, "com.gone", InstallCode.DELETE_FAILED_INTERNAL_ERROR),
    ):
        with pytest.raises(DeviceError, match=rf"^Failure \[{code.name}: ") as refusal:
            call(argument)
        assert refusal.value.code == code


def test_package_manager_answers_for_large_apps_and_many(device, tmp_path):
    meta = '<meta-data android:name="size" android:value="7"/>'
    many = "".join(f'<service android:name="org.lib.Service{n}"/>' for n in range(1000))
    launcher = intent_filter(
        Intent.ACTION_MAIN, f'<category android:name="{Intent.CATEGORY_LAUNCHER}"/>'
    )
    activity = f'<activity android:name=".Main">{meta}{launcher}</activity>'
    device.install(write_app(tmp_path, "com.a", many + activity + meta))
    small = write_app(tmp_path, None)
    for number in range(35):
        device.install(small, package=f"com.n{number}")

    manager, main = PackageManager(), ComponentName("com.a", "com.a.Main")
    assert len(manager.get_installed_applications()) == 38
    services = manager.get_package_info("com.a", manager.GET_SERVICES).services
    assert (len(services), services[-1].application_info.uid) == (1000, 10000)
    assert manager.get_launch_intent_for_package("com.a").get_component() == main
    assert manager.get_activity_info(main).meta_data is None
    assert manager.get_activity_info(main, manager.GET_META_DATA).meta_data.get_int("size") == 7
    assert manager.get_application_info("com.a", manager.GET_META_DATA).meta_data is not None
    assert manager.get_packages_for_uid(10000) == ["com.a"]
    assert manager.check_signatures("com.a", "com.n0") == manager.SIGNATURE_NO_MATCH
    device.uninstall("com.a")
    with pytest.raises(PackageManager.NameNotFoundException):
        manager.get_package_info("com.a")


def test_a_reboot_reports_a_lost_folder_and_a_damaged_file(amctl, tmp_path):
    path = tmp_path / "device"
    with Device(path) as device:
        device.install(write_app(tmp_path, "com.lost", SERVICE))
        device.install(write_app(tmp_path, "com.kept", SERVICE))
    shutil.rmtree(tmp_path / "com.lost")
    with Device(path) as device:
        device.wait_for_log("W PackageManager: The folder of com.lost has gone")
        assert amctl("pm list packages -3") == "package:com.kept\npackage:com.lost\n"
        assert "has gone" in amctl("dumpsys package com.lost")
        assert "has gone" in amctl("startservice -W com.lost/.S", 1)

    file = path / "system" / "packages.json"
    file.write_text("{")
    with pytest.raises(DeviceError, match=r"packages\.json is damaged") as failure:
        Device(path).boot()
    assert "Traceback" not in str(failure.value)
    assert file.read_text() == "{"


def test_the_examples_in_the_manual(device, amctl, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sync").mkdir()
    (tmp_path / "sync" / "AndroidManifest.xml").write_text(block("packages.md", "xml"))
    for session in blocks("packages.md", "console"):
        for command in session.split("$ amctl ")[1:]:
            line, _, shown = command.partition("\n")
            printed = amctl(line, 1 if shown.startswith("amctl:") else 0)
            assert set(shown.splitlines()) - {"..."} <= set(printed.splitlines())
    exec(block("packages.md", "python"), {"device": device})
