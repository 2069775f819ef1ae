import os

import pytest
from hypothesis import settings

from tests.support.stack import QUICK, Postgres, Stack

# Tryton brings these two, which openpyxl would then use as no user's installation does.
os.environ.update(OPENPYXL_LXML="False", OPENPYXL_DEFUSEDXML="False")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=200
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.close()


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_database(request):
    """Makes the URL of an empty database; None is the embedded SQLite."""
    if request.param == "sqlite":
        return lambda: None
    return request.getfixturevalue("postgres").new_database


@pytest.fixture(scope="session")
def service(new_database, tmp_path_factory):
    """`pickline up` with its default settings, shared by the tests that do it no harm."""
    with Stack(tmp_path_factory.mktemp("home"), new_database()) as stack:
        stack.start("up")
        yield stack


@pytest.fixture
def empty(tmp_path):
    """A home with nothing in it yet."""
    with Stack(tmp_path / "home", **QUICK) as stack:
        yield stack


@pytest.fixture
def parts(new_database, tmp_path):
    """A migrated database and a Redis, with no worker."""
    with Stack(tmp_path / "home", new_database(), **QUICK) as stack:
        yield stack.start_parts()
