"""Run `pytest apps/backup`. The last test takes lines out of the manifest, one at a time."""

import json
import shutil
from pathlib import Path

import pytest

PACKAGE = "com.example.backup"
HERE = Path(__file__).parent

pytestmark = pytest.mark.device_apps("../worker")


def press(device, button):
    device.shell(f"start -W {PACKAGE}/.BackupActivity")
    device.tap(button)
    device.home()


def titles(device):
    shown = json.loads(device.shell("dumpsys notification --json"))["notifications"]
    return [notification["title"] for notification in shown]


def test_an_exact_alarm_starts_a_backup_from_the_background(device):
    device.install(HERE)
    press(device, "later")
    device.wait_for_log("Allow alarms in the settings first")

    device.shell(f"appops set {PACKAGE} SCHEDULE_EXACT_ALARM allow")
    device.shell(f"pm grant {PACKAGE} android.permission.POST_NOTIFICATIONS")
    press(device, "later")
    device.clock.advance(3601)
    assert titles(device) == ["Backing up"]
    device.clock.advance(30)
    assert titles(device) == ["Backup done"]
    device.wait_for_log("Journal.*wrote backed up")


@pytest.mark.device_expects("crash")
@pytest.mark.parametrize(
    ("line", "crash"),
    [
        ('permission.FOREGROUND_SERVICE"', "SecurityException: Permission Denial: startForeground"),
        ("FOREGROUND_SERVICE_DATA_SYNC", "SecurityException: Starting FGS with type dataSync"),
        ("foregroundServiceType", "MissingForegroundServiceTypeException"),
        ("<package ", "NameNotFoundException"),
    ],
)
def test_it_crashes_without_one_line_of_its_manifest(device, tmp_path, line, crash):
    manifest = shutil.copytree(HERE, tmp_path / "backup") / "AndroidManifest.xml"
    lines = manifest.read_text().splitlines(keepends=True)
    manifest.write_text("".join(each for each in lines if line not in each))
    device.install(manifest)

    device.shell(f"start -W {PACKAGE}/.BackupActivity")
    device.tap("now")
    device.clock.advance(30)
    device.wait_for_log(f"AndroidRuntime.*{crash}")
