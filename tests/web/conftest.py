import pytest

from tests.support.stack import Stack
from tests.support.web import Web


@pytest.fixture(scope="session")
def web(new_database, tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("web"), new_database()) as stack:
        yield Web(stack).up("-Q", "route,plan,conveyor")
