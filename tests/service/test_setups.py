"""Set-ups that cannot work are refused at the start, with the cure. Those that can, work."""

import re
import secrets
from datetime import UTC, datetime
from urllib.parse import urlsplit

import pytest
import redis
import sqlalchemy as sa

from pickline.service.embedded import free_port
from tests.support.data import ROOT
from tests.support.stack import Stack
from tests.support.work import EXAMPLES, Dock, route_to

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
        Dock(stack).finish()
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


def test_any_date_style_is_read(postgres, tmp_path):
    url = postgres.new_database()
    postgres.sql(f"ALTER DATABASE {url.rpartition('/')[2]} SET DateStyle = 'SQL, DMY'")
    postgres.sql(f"ALTER DATABASE {url.rpartition('/')[2]} SET TimeZone = 'Asia/Kolkata'")
    with Stack(tmp_path / "home", url) as stack:
        stack.start("up", "-Q", "route,conveyor")
        before = datetime.now(UTC)
        job = stack.client.wait(stack.client.submit("route", route_to(1)), 60)
        assert before <= job.created_at <= job.finished_at <= datetime.now(UTC)
        Dock(stack).finish()
        assert stack.json("prune", "--older-than", "0s")[0]["jobs"] == 1


@pytest.mark.parametrize("theirs", ["ae1027a6acf", "0003", None])
def test_another_applications_database_is_refused_and_left_as_it_is(new_database, tmp_path, theirs):
    with Stack(tmp_path / "home", new_database()) as stack:
        stack.sql("CREATE TABLE jobs (title text)")
        if theirs:
            stack.sql("CREATE TABLE alembic_version (version_num text)")
            stack.sql("INSERT INTO alembic_version VALUES (:theirs)", theirs=theirs)
        for command in ("migrate", "worker", "jobs"):
            assert "belongs to another application" in stack.cli(command, code=1).stderr
        assert len(sa.inspect(stack.engine).get_table_names()) == (2 if theirs else 1)


def test_a_schema_of_its_own_will_do_beside_another_application(postgres, tmp_path):
    url = postgres.new_database()
    theirs = "CREATE TABLE alembic_version AS SELECT 'ae1027a6acf' AS version_num"
    postgres.sql(f"CREATE SCHEMA own; {theirs}", url.rpartition("/")[2])
    with Stack(tmp_path / "home", f"{url}?options=-csearch_path=own") as stack:
        stack.start("up", "-Q", "route")
        stack.cli("submit", "route", EXAMPLES / "route.json", "--wait")


def test_a_url_may_list_several_hosts(postgres, tmp_path):
    hosts = f"@[::1]:{free_port()},127.0.0.1:{free_port()},127.0.0.1:"
    url = postgres.new_database().replace("@127.0.0.1:", hosts)
    with Stack(tmp_path / "home", f"{url}?target_session_attrs=read-write") as stack:
        stack.start("up", "-Q", "route")
        stack.cli("submit", "route", EXAMPLES / "route.json", "--wait")
        assert postgres.password not in stack.cli("status", "--local").stdout


def test_a_sentinel_url_is_refused_with_the_cure(empty):
    empty.env["PICKLINE_REDIS_URL"] = "sentinel://127.0.0.1:1;sentinel://127.0.0.1:2"
    assert "proxy" in empty.cli("worker", code=2).stderr


def test_a_role_that_does_not_own_the_tables_works_with_the_manuals_grants(postgres, tmp_path):
    url, role = postgres.new_database(), f"role_{secrets.token_hex(4)}"
    postgres.sql(f"CREATE ROLE {role} LOGIN PASSWORD 'word'")
    manual = (ROOT / "docs/operations.md").read_text()
    grants = re.search(r"^GRANT .*;$", manual, re.MULTILINE)[0].replace("pickline_worker", role)
    with Stack(tmp_path / "home", url) as stack:
        stack.start_parts().sql(grants)
        stack.sql(f"REVOKE ALL ON callbacks FROM {role}")
        stack.env["PICKLINE_DATABASE_URL"] = url.replace(
            f"pickline:{postgres.password}", f"{role}:word"
        )
        said = stack.cli("worker", code=1).stderr
        assert "may not read and write callbacks" in said and "GRANT" in said
        stack.sql(grants)
        stack.start("worker", "-Q", "route,conveyor")
        stack.cli("submit", "route", EXAMPLES / "route.json", "--wait")
        Dock(stack).finish()
