"""Finding and compiling the modules of an app."""

import importlib
import os
import sys

import pytest

from binderpy.app.runtime import user_code


@pytest.fixture
def import_afresh(tmp_path, monkeypatch):
    """Imports a module of `tmp_path` as a new process would. Says whether it was compiled."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path])
    compiled, compile_source = [], user_code._SourceLoader.source_to_code
    monkeypatch.setattr(
        user_code._SourceLoader,
        "source_to_code",
        lambda *given: compiled.append(given[-1]) or compile_source(*given),
    )
    (tmp_path / "main.py").touch()

    def import_afresh(name):
        try:
            package = user_code.import_service_file(str(tmp_path / "main.py")).__package__
            compiled.clear()
            return importlib.import_module(f"{package}.{name}"), bool(compiled)
        finally:
            user_code.forget_service_files()

    return import_afresh


def test_a_file_is_compiled_once_for_each_content(tmp_path, import_afresh):
    file = tmp_path / "words.py"
    for word in ("old", "new", "old"):
        file.write_text(f"def say(): return {word!r}")
        os.utime(file, (1e9, 1e9))
        for must_compile in (True, False):
            module, compiled = import_afresh("words")
            assert (module.say(), compiled) == (word, must_compile)
            assert module.say.__code__.co_filename == module.__file__ == str(file)
    assert not (tmp_path / "__pycache__").exists()


def test_text_that_is_added_at_the_end_of_a_file_is_run(tmp_path, import_afresh):
    for text, length in (("", 0), ("a = 1\n", 1), ("a = 1\nb = 2\n", 2)):
        (tmp_path / "grows.py").write_text(text)
        assert len({"a", "b"} & vars(import_afresh("grows")[0]).keys()) == length


def test_a_file_that_was_cached_and_is_now_wrong_or_gone_fails(tmp_path, import_afresh):
    file = tmp_path / "words.py"
    file.write_text("a = 1")
    import_afresh("words")
    file.write_text("a = (")
    with pytest.raises(SyntaxError):
        import_afresh("words")
    file.unlink()
    with pytest.raises(ModuleNotFoundError):
        import_afresh("words")


def test_a_package_hides_a_file_of_its_name_but_a_plain_folder_does_not(tmp_path, import_afresh):
    for name in ("package", "folder"):
        (tmp_path / name).mkdir()
        (tmp_path / f"{name}.py").write_text("kind = 'file'")
    (tmp_path / "package/__init__.py").write_text("kind = 'package'")
    assert [import_afresh(name)[0].kind for name in ("package", "folder")] == ["package", "file"]
