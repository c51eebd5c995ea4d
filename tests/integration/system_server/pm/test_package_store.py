"""Installed packages outlast the device's processes, whatever befalls the disk."""

import io
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
from support.disk import room_for
from support.packages import uses, write_app
from support.paths import SAMPLES

from binderpy import ComponentName, DeviceError, IllegalStateException, ServiceSpecificException
from binderpy.base.directory import DeviceDirectory
from system_server.pm.package_manager_service import PackageManagerService

FORMAT_1 = SAMPLES / "packages-1.json"
CAMERA = "android.permission.CAMERA"


@pytest.fixture(autouse=True)
def as_root(monkeypatch):
    """There is no driver here to say who calls."""
    monkeypatch.setattr(PackageManagerService, "_enforce", lambda *args, **options: None)
    monkeypatch.setattr("system_server.pm.package_manager_service.Log.i", lambda *args: None)
    monkeypatch.setattr("system_server.pm.package_manager_service.Log.w", lambda *args: None)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "system").mkdir()
    return tmp_path / "system" / "packages.json"


def boot(path):
    return PackageManagerService(DeviceDirectory(path))


def install(service, folder):
    return service.install_package(str(folder), None, 0, None, 0, {}, [])


def names(service):
    return [app.package_name for app in service.get_installed_applications(0, "") if app.source_dir]


def test_format_1_opens(tmp_path, file):
    shutil.copy(FORMAT_1, file)
    service = boot(tmp_path)
    sync = service.get_service_info(ComponentName("com.example.debug", "com.example.Sync"))
    assert (sync.process_name, sync.permission) == ("com.example.debug:sync", "com.example.SYNC")
    app = sync.application_info
    assert (app.uid, app.target_sdk_version, app.stand_ins) == (10000, 30, True)
    assert app.data_dir == str(tmp_path / "data" / "com.example.debug")
    assert service.check_permission(CAMERA, "com.example.debug") == 0
    assert service.get_receiver_info(ComponentName("com.example.debug", "com.example.Off")) is None
    assert service.get_package_uid(install(service, write_app(tmp_path, "com.new"))) == 10002
    assert service.get_package_uid(install(service, write_app(tmp_path, "com.kept"))) == 10001


def test_a_target_from_format_1_counts_as_given(tmp_path, file):
    shutil.copy(FORMAT_1, file)
    service = boot(tmp_path)
    folder = write_app(tmp_path, "com.example.debug")
    assert service.get_application_info(install(service, folder)).target_sdk_version == 30


def test_format_2_opens(tmp_path, file):
    shutil.copy(SAMPLES / "packages-2.json", file)
    service = boot(tmp_path)
    assert service.is_allow_listed(10000)
    assert "30 is kept" in service.explain_target_sdk("com.example.debug")


def test_every_choice_outlasts_a_boot(tmp_path):
    service = boot(tmp_path)
    for name in "com.a", "com.b", "com.gone":
        install(service, write_app(tmp_path, name, '<service android:name=".S"/>', uses(CAMERA)))
    service.grant_runtime_permission("com.a", CAMERA)
    service.set_component_enabled_setting(ComponentName("com.b", "com.b.S"), 2, 0)
    service.set_package_stopped_state("com.a", False)
    service.save_stopped_state("com.a")
    service.delete_package("com.gone", 0)
    (tmp_path / "com.a" / "AndroidManifest.xml").write_text("An edit counts only once installed.")

    service = boot(tmp_path)
    assert names(service) == ["com.a", "com.b"]
    assert [service.check_permission(CAMERA, name) for name in names(service)] == [0, -1]
    assert service.get_service_info(ComponentName("com.a", "com.a.S")) is not None
    assert service.get_service_info(ComponentName("com.b", "com.b.S")) is None
    stopped = [
        app for app in service.get_installed_applications(0, "") if app.flags & app.FLAG_STOPPED
    ]
    assert [app.package_name for app in stopped] == ["com.b"]


def test_listeners_hear_of_each_change(tmp_path):
    service, heard = boot(tmp_path), []
    service.add_listener(lambda change: heard.append((change.kind, change.kill)))
    for _ in range(2):
        install(service, write_app(tmp_path, top=uses(CAMERA)))
    service.revoke_runtime_permission("com.a", CAMERA)  # It was not held.
    service.grant_runtime_permission("com.a", CAMERA)
    service.revoke_runtime_permission("com.a", CAMERA)
    service.set_application_enabled_setting("com.a", 2, 1)
    service.clear_application_user_data("com.a")
    service.delete_package("com.a", 0)
    assert [kind for kind, _ in heard] == [
        "added",
        "replaced",
        "switched",
        "revoked",
        "changed",
        "cleared",
        "removed",
    ]
    assert [kind for kind, kill in heard if not kill] == ["added", "switched", "changed"]


def test_the_example_apps_yield_to_a_users_and_follow_their_own_manifests(tmp_path):
    (tmp_path / "mine").mkdir()
    examples = [str(write_app(tmp_path, name)) for name in ("com.a", "com.b")]
    install(boot(tmp_path), write_app(tmp_path / "mine", "com.a"))
    boot(tmp_path).install_bundled([str(tmp_path / "missing"), *examples])
    write_app(tmp_path, "com.b", '<service android:name=".New"/>')
    service = boot(tmp_path)
    service.install_bundled(examples)
    assert service.get_application_info("com.a").source_dir == str(tmp_path / "mine" / "com.a")
    assert service.get_service_info(ComponentName("com.b", "com.b.New")) is not None


def test_a_full_disk_changes_nothing(tmp_path, file):
    service = boot(tmp_path)
    install(service, write_app(tmp_path, "com.a", top=uses(CAMERA)))
    before = file.read_bytes()
    other = write_app(tmp_path, "com.b")
    for kind, change in [
        (ServiceSpecificException, lambda: install(service, other)),
        (ServiceSpecificException, lambda: service.delete_package("com.a", 0)),
        (IllegalStateException, lambda: service.grant_runtime_permission("com.a", CAMERA)),
    ]:
        with pytest.raises(kind, match=r"packages\.json: File too large"), room_for(10):
            change()
        assert (file.read_bytes(), names(service)) == (before, ["com.a"])
        assert not list(file.parent.glob("*.new"))
    assert service.check_permission(CAMERA, "com.a") == -1
    assert names(boot(tmp_path)) == ["com.a"]
    assert (tmp_path / "data" / "com.a").is_dir()


class Killed(BaseException):
    """Stands for a SIGKILL: the service is not used again."""


def killed(*args):
    raise Killed


@pytest.fixture
def old_data(tmp_path):
    install(boot(tmp_path), write_app(tmp_path, "com.a"))
    (tmp_path / "data/com.a/old").touch()
    return tmp_path / "data/com.a/old"


DELETIONS = {
    "uninstall": lambda service: service.delete_package("com.a", 0),
    "clear": lambda service: service.clear_application_user_data("com.a"),
}


@pytest.mark.parametrize("command", DELETIONS)
def test_the_next_boot_finishes_a_deletion_that_was_killed(tmp_path, old_data, command):
    service = boot(tmp_path)
    service.add_listener(killed)
    with pytest.raises(Killed):
        DELETIONS[command](service)
    assert old_data.exists()
    install(boot(tmp_path), tmp_path / "com.a")
    assert os.listdir(old_data.parent) == []
    old_data.touch()
    boot(tmp_path)
    assert old_data.exists()


def test_an_uninstall_that_was_killed_before_it_counted_costs_no_data(tmp_path, old_data):
    service = boot(tmp_path)
    service._store.save = killed
    with pytest.raises(Killed):
        DELETIONS["uninstall"](service)
    boot(tmp_path).delete_package("com.a", 1)  # Keep the data.
    install(boot(tmp_path), tmp_path / "com.a")
    assert old_data.exists()


def test_data_that_cannot_be_deleted_is_reported_and_not_handed_on(tmp_path, old_data, monkeypatch):
    def refuse(path):
        raise PermissionError(1, "Operation not permitted", str(old_data))

    service, complaint = boot(tmp_path), "com.a/old: Operation not permitted"
    with monkeypatch.context() as patch:
        patch.setattr("system_server.pm.package_store.delete_tree", refuse)
        with pytest.raises(IllegalStateException, match=complaint):
            DELETIONS["clear"](service)
        with pytest.raises(ServiceSpecificException, match=f"DELETE_FAILED.*{complaint}"):
            DELETIONS["uninstall"](service)
        service = boot(tmp_path)
        with pytest.raises(ServiceSpecificException, match=f"INSTALL_FAILED.*{complaint}"):
            install(service, tmp_path / "com.a")
    install(service, tmp_path / "com.a")
    assert os.listdir(old_data.parent) == []


def test_data_outlasts_a_list_of_packages_that_was_moved_away(tmp_path, old_data):
    (tmp_path / "system/packages.json").unlink()
    install(boot(tmp_path), tmp_path / "com.a")
    assert old_data.exists()


def test_an_install_encodes_only_its_own_package(tmp_path, monkeypatch):
    service, encoded, dumps = boot(tmp_path), [], json.dumps
    install(service, write_app(tmp_path, "com.a"))
    monkeypatch.setattr(json, "dumps", lambda x, **how: encoded.append(x) or dumps(x, **how))
    install(service, write_app(tmp_path, "com.b"))
    assert [each["name"] for each in encoded if each] == ["com.b"]
    assert names(boot(tmp_path)) == ["com.a", "com.b"]


# The kernel ends a process that writes past its limit: here, in the middle of the file.
KILLED_WHILE_SAVING = """
import resource, signal, sys
from system_server.pm.package_store import PackageStore

store = PackageStore(sys.argv[1])
table = store.load()
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
store.save(table)
"""


def test_a_kill_while_saving_loses_nothing(tmp_path, file):
    install(boot(tmp_path), write_app(tmp_path, "com.a"))
    killed = subprocess.run([sys.executable, "-c", KILLED_WHILE_SAVING, tmp_path], timeout=60)
    assert killed.returncode == -signal.SIGXFSZ
    assert [draft.stat().st_size for draft in file.parent.glob("*.new")] == [100]
    install(boot(tmp_path), write_app(tmp_path, "com.b"))
    assert names(boot(tmp_path)) == ["com.a", "com.b"]


STORED = FORMAT_1.read_text()
UNREADABLE = {
    "empty": ("", "is damaged"),
    "cut short": (STORED[:200], "is damaged"),
    "another shape": ("[]", "is damaged"),
    "nested without end": ("[" * 100_000, "is damaged"),
    "a field missing": (STORED.replace('"signer"', '"singer"'), "'signer' is missing"),
    "a wrong type": (STORED.replace("10000", '"10000"'), "its uid is '10000'"),
    "a path for a name": (STORED.replace("com.example.debug", "../.."), "not an installed"),
    "newer": (json.dumps({"format": 3}), "from a newer binderpy"),
}


@pytest.mark.parametrize("case", UNREADABLE)
def test_a_file_that_cannot_be_read_is_reported_and_kept(tmp_path, file, case):
    text, complaint = UNREADABLE[case]
    file.write_text(text)
    with pytest.raises(DeviceError, match=complaint):
        boot(tmp_path)
    assert file.read_text() == text


def test_an_install_does_not_ask_who_sees_the_package_until_somebody_listens(tmp_path, monkeypatch):
    service, changes = boot(tmp_path), []
    service.add_listener(changes.append)
    modern = service.install_package(str(write_app(tmp_path, "com.a")), None, 34, None, 0, {}, [])
    with monkeypatch.context() as patch:
        patch.setattr(service.visibility, "hides", lambda *args: pytest.fail("it was asked"))
        install(service, write_app(tmp_path, "com.b"))
    service.delete_package("com.b", 0)
    assert [service.get_package_uid(modern) in each.hidden_from for each in changes] == [
        False,
        True,
        True,
    ]


def test_the_dump_takes_the_option_that_every_dump_takes(tmp_path):
    service, plain, with_option = boot(tmp_path), io.StringIO(), io.StringIO()
    service.dump(None, plain, [])
    service.dump(None, with_option, ["-a"])
    assert with_option.getvalue() == plain.getvalue()
