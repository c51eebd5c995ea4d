import shutil
from pathlib import Path

import pytest
from support.paths import SAMPLES

from binderpy import Device, DeviceError, PackageManager
from binderpy.base.directory import DeviceDirectory
from binderpy.init import storage_format


def test_a_directory_of_format_1_boots_with_its_app_and_files(tmp_path):
    path = shutil.copytree(SAMPLES / "device-1", tmp_path / "device")
    path.chmod(0o755)
    packages = path / "system" / "packages.json"
    packages.write_text(packages.read_text().replace("@FOLDER@", str(tmp_path)))
    (tmp_path / "AndroidManifest.xml").touch()
    with Device(path) as device:
        assert path.stat().st_mode & 0o777 == 0o700
        app = PackageManager().get_application_info("com.example.notes", 0)
        assert app.uid == 10007
        assert Path(app.data_dir, "files", "note.txt").read_text() == "kept since format 1\n"
        assert device.bind("com.example.notes/.NoteService").ping_binder()


def test_two_stored_packages_with_one_authority_both_stay_and_the_first_answers(tmp_path):
    path = shutil.copytree(SAMPLES / "device-1", tmp_path / "device")
    shutil.copy(SAMPLES / "packages-1-one-authority.json", path / "system" / "packages.json")
    with Device(path) as device:
        manager = PackageManager()
        assert [manager.get_package_uid(name, 0) for name in ("com.b", "com.a")] == [10006, 10007]
        assert manager.resolve_content_provider("same", 0).package_name == "com.b"
        device.uninstall("com.b")
        assert manager.resolve_content_provider("same", 0).package_name == "com.a"


def test_a_new_directory_is_marked_and_other_files_may_join_it_later(tmp_path):
    (tmp_path / ".format.0123456789ab.new").write_text("left by a killed boot")
    storage_format.claim(DeviceDirectory(tmp_path))
    (tmp_path / "notes.txt").touch()
    storage_format.claim(DeviceDirectory(tmp_path))
    assert (tmp_path / "format").read_text() == "binderpy device 1\n"


def test_the_mark_may_have_been_through_an_editor(tmp_path):
    (tmp_path / "format").write_bytes(saved := b"\xef\xbb\xbfbinderpy device 1\r\n")
    storage_format.claim(DeviceDirectory(tmp_path))
    assert (tmp_path / "format").read_bytes() == saved


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("format", b"binderpy device 2\n", "from a newer binderpy"),
        ("format", b"\xff\x00", "is damaged"),
        ("format", b"", "is damaged"),
        ("run/results.csv", b"a user's own", "not a device directory"),
        ("data/results.csv", b"a user's own", "not a device directory.* holds 'data'"),
        ("lock", b"a user's own", "not a device directory"),
        (".profile", b"a user's own", "not a device directory"),
    ],
)
def test_a_directory_that_a_boot_could_damage_is_left_as_it_is(tmp_path, name, content, message):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_bytes(content)
    tmp_path.chmod(0o755)
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(DeviceError, match=message):
        Device(tmp_path).boot()
    assert (sorted(tmp_path.rglob("*")), (tmp_path / name).read_bytes()) == (before, content)
    assert tmp_path.stat().st_mode & 0o777 == 0o755
