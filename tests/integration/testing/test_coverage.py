"""Which of an app's files are measured is coverage.py's decision."""

import subprocess
import sys

import pytest

FILES = ("app/main.py", "app/helper.py", "app/sub/helper.py", "lib/tool.py")

# It runs each file itself, or hands over the record that a device would have made of it.
SCRIPT = f"""
import os, runpy, sys
import coverage
from binderpy.supervise import line_coverage
from binderpy.base.records import journal
from binderpy.base.directory import DeviceDirectory
from binderpy.device import coverage as device_coverage

directory = DeviceDirectory(".")
directory.reset_run()
for in_app in (False, True):
    measurer = coverage.Coverage(data_file=None)
    measurer.start()
    for file in map(os.path.abspath, {FILES}):
        if in_app:
            journal.append(directory.run_path(line_coverage.JOURNAL), (file, -1, 1), 1 << 20)
        else:
            runpy.run_path(file)
    if in_app:
        device_coverage.collect(directory)
    measurer.stop()
    data = measurer.get_data()
    print(*(file for file in {FILES} if data.lines(os.path.abspath(file))))
"""


@pytest.mark.parametrize(
    ("settings", "measured"),
    [
        ("include = app/**/*.py", "app/main.py app/helper.py app/sub/helper.py"),
        ("omit = app/*er.py", "app/main.py app/sub/helper.py lib/tool.py"),
        ("source = app\nomit = helper.py", "app/main.py"),
    ],
)
def test_an_app_is_measured_as_the_same_code_in_the_test_would_be(tmp_path, settings, measured):
    for file in FILES:
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / file).write_text("x = 1\n")
    (tmp_path / ".coveragerc").write_text(f"[run]\n{settings}\n")
    output = subprocess.check_output([sys.executable, "-c", SCRIPT], cwd=tmp_path, text=True)
    assert output.splitlines() == [measured, measured]
