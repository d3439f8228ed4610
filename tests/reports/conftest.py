import pytest

from tests.io import volumes


@pytest.fixture
def head():
    return volumes.head()
