"""Set-ups that cannot work are refused at the start, with the cure."""

from urllib.parse import urlsplit

import pytest
import redis

from tests.support.stack import Stack
from tests.support.work import EXAMPLES, Shift

OLD_SQLITE = """
import sqlite3, pickline.cli
sqlite3.sqlite_version_info = (3, 34, 1)
pickline.cli.main()
"""


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII"])
def test_postgresql_that_cannot_hold_every_id_is_refused(postgres, tmp_path, encoding):
    url = postgres.new_database(f"ENCODING {encoding} TEMPLATE template0")
    with Stack(tmp_path / "home", url) as stack:
        for command in ("migrate", "worker", "status"):
            said = stack.cli(command, code=1).stderr
            assert encoding in said and "--encoding=UTF8" in said


def test_a_client_encoding_in_the_environment_does_not_matter(postgres, tmp_path):
    with Stack(tmp_path / "home", postgres.new_database()) as stack:
        stack.env["PGCLIENTENCODING"] = "LATIN1"
        stack.start("up", "-Q", "conveyor")
        line = stack.client.line("dock")
        line.open(capacity=1, places=1)
        line.feed([{"bin": "b", "pallet": "Łódź-1", "last": True}], confirm=True, timeout=60)
        assert {decision.pallet for decision in line.decisions()} == {"Łódź-1"}


def test_sqlite_without_returning_is_refused(empty):
    empty.start_parts()
    for command in ("up", "worker", "status"):
        process = empty.spawn(command, program=("-c", OLD_SQLITE))
        assert process.wait(60) == 1 and "3.35 or later" in process.log.read_text()


def test_the_database_and_password_may_be_in_the_query_of_the_redis_url(empty):
    plain = urlsplit(empty.start_parts().settings.redis())
    url = f"redis://127.0.0.1:{plain.port}?db=2&password={plain.password}"
    with Stack(empty.home, redis_url=f"{url}&decode_responses=True") as stack:
        worker = stack.start("worker", "-Q", "route,conveyor")
        done = stack.cli("submit", "route", EXAMPLES / "route.json", "--wait")
        assert "succeeded" in done.stdout and "Redis" not in done.stderr
        Shift(stack).finish()
        assert list(redis.Redis.from_url(url).info("keyspace")) == ["db2"]
        assert plain.password not in worker.log.read_text()
    empty.env["PICKLINE_REDIS_URL"] = f"{url}&colour=red"
    assert "colour" in empty.cli("worker", code=2).stderr


def test_a_user_with_no_home_directory_needs_only_the_two_urls(empty):
    settings = empty.start_parts().settings
    empty.env["PICKLINE_HOME"] = "~nobody-has-this-name/.pickline"
    assert "PICKLINE_HOME" in empty.cli("migrate", code=2).stderr
    empty.env |= {"PICKLINE_DATABASE_URL": settings.database()}
    empty.env |= {"PICKLINE_REDIS_URL": settings.redis()}
    empty.cli("migrate")
    empty.start("worker", "-Q", "route")
    empty.cli("submit", "route", EXAMPLES / "route.json", "--wait")
