import pytest

from tests.reviews.phantom import write_phantom
from tests.service.fixtures import *  # noqa: F403


@pytest.fixture(scope="session")
def phantom(tmp_path_factory):
    return write_phantom(tmp_path_factory.mktemp("phantom") / "results", axes="PIR")
