"""What the guides say outside their code blocks: commands in sentences, and lists of things."""

import re

from support.packages import uses, write_app
from support.paths import ROOT

from binderpy import ServiceManager
from binderpy.amctl.main import run

GUIDES = [
    "apps",
    "background",
    "cached-apps",
    "components",
    "daemons",
    "packages",
    "providers",
    "testing",
]
# The commands that need no file. A command's name alone is only a mention.
COMMAND = r"`amctl ((?:appops|clock timeouts|daemon list|deviceidle |dumpsys|pm )[^`]*)`"
SERVICE = "com.example.android.apis/.app.RemoteService"
PERMISSIONS = ["android.permission.SCHEDULE_EXACT_ALARM", "android.permission.SYSTEM_ALERT_WINDOW"]


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def first_column(text):
    return sorted(re.findall(r"^\| `(\w+)` \|", text, re.MULTILINE))


def test_the_commands_in_sentences_run(device, tmp_path):
    folder = write_app(tmp_path, "com.a", top=uses(*PERMISSIONS))
    device.install(folder, target_sdk=34)
    device.install(ROOT / "apps" / "apidemos")
    assert run(["startservice", "-W", SERVICE]) == 0
    commands = re.findall(COMMAND, "".join(map(page, GUIDES)))
    assert commands
    for command in commands:
        line = re.sub(r"\[?PACKAGE\]?", "com.a", command).replace("COMPONENT", SERVICE)
        assert run(line.split()) == 0, line


def test_the_table_has_every_built_in_service(device):
    running = set(ServiceManager.list_services()) - {"manager"}  # That one is servicemanager.
    assert first_column(page("system-services")) == sorted(running)


def test_the_table_has_every_example_app():
    apps = sorted(path.parent.name for path in ROOT.glob("apps/*/AndroidManifest.xml"))
    assert first_column(page("apps").partition("## The examples")[2]) == apps
