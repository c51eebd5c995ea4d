import shlex

import pytest

from binderpy.amctl import main


@pytest.fixture
def run(device, capsys):
    """Runs a line of amctl in this process, and returns all that it printed."""

    def run(line, status=0):
        assert main.run(shlex.split(line)) == status, capsys.readouterr()
        return "".join(capsys.readouterr())

    return run
