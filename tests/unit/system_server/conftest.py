import pytest
from support.components import ComponentWorld


@pytest.fixture
def world(tmp_path):
    return ComponentWorld(tmp_path)
