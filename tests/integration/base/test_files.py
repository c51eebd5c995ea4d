import errno
import os
import stat
import subprocess
import sys

import pytest
from support.disk import AS_A_PLAIN_USER, room_for

from binderpy.base.files import delete_tree, replace_file


def run_as_a_plain_user(code, folder):
    command = [sys.executable, "-c", f"from binderpy.base.files import *; {code}"]
    return subprocess.run([*AS_A_PLAIN_USER, *command], cwd=folder, capture_output=True, text=True)


def test_a_failed_write_names_the_file_and_leaves_only_the_old_one(tmp_path):
    path = tmp_path / "kept"
    path.write_bytes(b"old")
    with pytest.raises(OSError, match="kept") as failure, room_for(10):
        replace_file(path, bytes(100))
    assert (failure.value.errno, failure.value.filename) == (errno.EFBIG, str(path))
    assert (path.read_bytes(), os.listdir(tmp_path)) == (b"old", ["kept"])


def test_an_error_keeps_its_type(tmp_path):
    with pytest.raises(FileNotFoundError, match="nowhere/file'"):
        replace_file(tmp_path / "nowhere/file", b"")
    with pytest.raises(IsADirectoryError):
        replace_file(tmp_path, b"")
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(OSError, match="symbolic links"):
        replace_file(tmp_path / "loop", b"")


@pytest.mark.parametrize("mode", [0o600, 0o666, 0o755])
def test_a_replaced_file_keeps_its_mode(tmp_path, mode):
    path = tmp_path / ("n" * 255)
    path.touch()
    path.chmod(mode)
    replace_file(path, b"new", sync=True)
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", mode)


def test_a_read_only_file_is_not_replaced(tmp_path):
    (tmp_path / "kept").touch(0o444)
    assert "PermissionError" in run_as_a_plain_user("replace_file('kept', b'x')", tmp_path).stderr
    assert (tmp_path / "kept").read_bytes() == b""


def test_a_link_stays_and_its_target_is_written(tmp_path):
    (tmp_path / "link").symlink_to("target")
    for content in (b"made", b"replaced"):
        replace_file(tmp_path / "link", content)
        assert (tmp_path / "target").read_bytes() == content
    assert (tmp_path / "link").is_symlink()


def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        replace_file(tmp_path / "pipe", b"through")
        assert reader.read() == b"through"


def test_standard_output_is_added_to_even_when_it_is_a_file(capfd):
    os.write(1, b"before ")
    replace_file("/dev/stdout", b"content")
    os.write(1, b" after")
    assert capfd.readouterr().out == "before content after"


@pytest.mark.parametrize("mode", [0o555, 0o300, 0o600, 0])
def test_a_tree_is_deleted_whatever_its_modes(tmp_path, mode):
    (tmp_path / "tree/inner").mkdir(parents=True)
    (tmp_path / "tree/inner/file").touch(0)
    (tmp_path / "tree/inner").chmod(mode)
    (tmp_path / "tree").chmod(mode)
    assert run_as_a_plain_user("delete_tree('tree')", tmp_path).stderr == ""
    assert os.listdir(tmp_path) == []


def test_deleting_follows_no_link(tmp_path):
    outside, tree = tmp_path / "outside", tmp_path / "tree"
    outside.mkdir()
    (outside / "file").touch()
    tree.mkdir()
    for link in (tree / "link", tmp_path / "link"):
        link.symlink_to(outside)
    for path in (tree, f"{tmp_path}/link/", tmp_path / "missing"):
        delete_tree(path)
    assert (os.listdir(tmp_path), os.listdir(outside)) == (["outside"], ["file"])


def test_what_cannot_be_deleted_is_named(tmp_path):
    (tmp_path / "tree").mkdir()
    (tmp_path / "tree/file").touch()
    tmp_path.chmod(0o500)
    said = run_as_a_plain_user("delete_tree('tree')", tmp_path).stderr
    tmp_path.chmod(0o700)
    assert said.endswith("Permission denied: 'tree'\n")
    assert os.listdir(tmp_path / "tree") == []
