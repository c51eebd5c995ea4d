"""The code and the commands of docs/providers.md, and the tests of its example app."""

from support.docs import blocks
from support.inner_pytest import run_pytest
from support.packages import write_app
from support.paths import ROOT


def test_the_page(device, tmp_path):
    code, client = blocks("providers.md", "python")
    folder = write_app(tmp_path, "org.demo", *blocks("providers.md", "xml"))
    (folder / "planets.py").write_text(code)
    device.install(folder)
    exec(client, {"device": device})

    device.install(ROOT / "apps" / "notepad")
    lines = "".join(blocks("providers.md", "console")).splitlines()
    commands = [line.removeprefix("$ amctl ") for line in lines if line.startswith("$")]
    shown = [line for line in lines if not line.startswith("$")]
    assert "".join(map(device.shell, commands)).splitlines() == shown


def test_the_example_apps_own_tests_pass():
    result = run_pytest(ROOT / "apps" / "notepad")
    assert result.returncode == 0, result.stdout + result.stderr
