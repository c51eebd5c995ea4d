import re
import shlex

from support.docs import block, blocks
from support.inner_pytest import run_pytest
from support.paths import ROOT

from binderpy.amctl.main import run


def test_the_pages_hal_and_a_new_one_pass_their_tests(tmp_path):
    for language in ("aidl", "xml", "rc", "python"):
        for text in blocks("vendor.md", language):
            path = tmp_path / re.match(r"\S+ (\S+)", text)[1]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
    frozen = tmp_path / "vendor/aidl_api/vendor.acme.lamp/2"
    assert run(["new", str(tmp_path / "new"), "--aidl", str(frozen)]) == 0
    assert "<version>2<" in (tmp_path / "new/vendor.acme.lamp-service.xml").read_text()
    done = run_pytest(tmp_path)
    assert "3 passed" in done.stdout, done.stdout


def test_the_pages_commands_run(quick_boots, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    outputs = []
    for line in block("vendor.md", "sh").splitlines():
        assert run(["--device", str(tmp_path), *shlex.split(line)[1:]]) == 0, line
        outputs.append(capsys.readouterr().out)
    assert outputs[1:3] == ["running\n", "com.example.thermal.IThermal/default\n"]
    assert re.search(r"vendor\.thermal .* stopped", outputs[4])
