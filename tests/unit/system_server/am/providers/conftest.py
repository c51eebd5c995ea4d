import pytest
from support.providers import ProviderWorld


@pytest.fixture
def world(tmp_path):
    return ProviderWorld(tmp_path)
