"""The schema matches the mappings, and what each release stored can still be read and continued."""

import json
from contextlib import closing
from datetime import date, datetime
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from pickline.reports import job_report
from pickline.shifts.tables import TABLES
from pickline.storage import schema
from pickline.storage.database import Database
from pickline.storage.database_checks import revision
from pickline_models.tables import REVISION, Base
from tests.support.stack import QUICK, Stack
from tests.support.subset import is_part_of

STORED = sorted((Path(__file__).parent / "stored").glob("*.json"))
RARE_VIEWS = "batch_picks", "batch_left_over", "plan_short", "late_orders"
FIRST_FILLED = {
    "shift_carts": "0006",
    "shift_picks": "0006",
    "shift_orders": "0006",
    "plan_rounds": "0007",
    "shift_rounds": "0007",
    "confirmations": "0009",
}


def test_migrations_and_mappings_agree(new_database, tmp_path):
    assert REVISION in [path.stem for path in STORED]
    with Stack(tmp_path, new_database()) as stack, closing(Database(stack.settings)) as database:
        for _ in range(2):
            schema.migrate(database)
        assert revision(database) == REVISION
        with stack.engine.connect() as connection:
            assert {table.metadata for table in TABLES.values()} == {Base.metadata}
            assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def load(stack, stored_at, tables):
    with stack.engine.begin() as connection:
        command.upgrade(schema.alembic_config(connection), stored_at)
        for name, rows in tables.items():
            table = sa.Table(name, sa.MetaData(), autoload_with=connection)
            for row in rows:
                values = {column: value for column, value in row.items() if value is not None}
                for column in values:
                    if isinstance(table.c[column].type, sa.DateTime):
                        values[column] = datetime.fromisoformat(values[column])
                    elif isinstance(table.c[column].type, sa.Date):
                        values[column] = date.fromisoformat(values[column])
                connection.execute(table.insert().values(values))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_data_opens_whole_at_the_head(new_database, tmp_path, path):
    tables = json.loads(path.read_text())
    # With no id of its own, a line's last event is known only by its place in the stream.
    next(row for row in tables["events"] if row["event_id"] == "b3")["event_id"] = None
    with Stack(tmp_path / "home", new_database(), **QUICK) as stack:
        load(stack, path.stem, tables)
        client = stack.start_parts().client
        requests = {row["id"]: row["request"] for row in tables["instances"]}
        results = {row["job_id"]: row["result"] for row in tables["results"]}
        for row in tables["jobs"]:
            job = client.get(row["id"])
            for field in (
                "kind",
                "status",
                "error",
                "attempts",
                "idempotency_key",
                "solver_version",
            ):
                assert getattr(job, field) == row[field]
            assert job.created_at == datetime.fromisoformat(row["created_at"])
            assert is_part_of(results.get(job.id), job.model_dump(mode="json")["result"])
            if job.status != "failed":
                assert is_part_of(requests[job.id], client.request(job).model_dump(mode="json"))
            if job.idempotency_key:
                again = client.submit(
                    job.kind, requests[job.id], idempotency_key=job.idempotency_key
                )
                assert again.id == job.id
            if job.result:
                assert "<h1>" in job_report(job.kind, client.request(job), job.result, "")
        assert any(row["idempotency_key"] for row in tables["jobs"])
        for view in sa.inspect(stack.engine).get_view_names():
            may_be_empty = view in RARE_VIEWS or path.stem < FIRST_FILLED.get(view, "")
            assert stack.sql(f"SELECT * FROM {view}") or may_be_empty, view
        for line in client.lines():
            stored = [row for row in tables["decisions"] if row["line"] == line.name]
            read = [dict(d, line=line.name, event_number=None) for d in line.decisions()]
            assert all((one["action"] == "rejected") == bool(one["code"]) for one in read)
            codes = [{"code": one["code"]} for one in read]
            assert read == [
                code | row | {"event_number": None} for code, row in zip(codes, stored, strict=True)
            ]

        status = client.line("blocked").status()
        assert (status.status, status.waiting, status.upstream) == ("blocked", {"C": 1, "D": 1}, 2)
        # As if that release's worker had died between a commit and trimming the stream.
        (line,) = [row for row in tables["lines"] if row["name"] == "blocked"]
        entry = {"bin": "b3", "pallet": "B", "last": 1}
        stack.redis.xadd("pickline:line:blocked:events", entry, id=line["stream_position"])
        stack.start("worker", "-Q", "route,conveyor")
        unfinished = [row["id"] for row in tables["jobs"] if not row["finished_at"]]
        assert [job.result.distance for job in client.wait_many(unfinished, 60)] == [8, 10]
        (first,) = [row for row in tables["events"] if row["event_id"] == "a1"]
        again = {field: first[field] for field in ("event_id", "bin", "pallet", "pallet_size")}
        client.line("blocked").feed([again])
        closed = client.line("blocked").close(60)
        assert (closed.stacked, closed.events) == (8, line["events"] + 1)


def test_a_stored_shift_goes_on_where_it_was(new_database, tmp_path):
    with Stack(tmp_path / "home", new_database(), **QUICK) as stack:
        load(stack, "0006", json.loads(STORED[0].with_stem("0006").read_text()))
        shift = stack.start_parts().client.shift("stored")
        status = shift.status()
        assert [alert.orders for alert in status.alerts] == [["d"]] and "<svg" in shift.report()
        assert shift.next_cart("q") == shift.cart(2).cart and shift.cart(1).found == [2]
        while cart := shift.next_cart("q"):
            shift.finish(cart.number)
        assert [(one.order, one.quantity) for one in shift.close().not_picked] == [("d", 1)]
        assert stack.sql("SELECT sum(found) FROM shift_picks") == [(6,)]


def test_a_stored_round_goes_on_at_its_wall(new_database, tmp_path):
    with Stack(tmp_path / "home", new_database(), **QUICK) as stack:
        load(stack, "0007", json.loads(STORED[0].with_stem("0007").read_text()))
        shift = stack.start_parts().client.shift("walled")
        assert shift.cart_of("p").zone == "far" and shift.round(1).carts_out == [1]
        while cart := shift.next_cart("p", zones=[]):
            shift.finish(cart.number)
        [done] = shift.rounds()
        assert done.done_at and sum(put.quantity for put in done.puts) == 4


def test_stored_rejections_get_their_codes_and_feeders_their_last_id(new_database, tmp_path):
    tables = json.loads(STORED[0].with_stem("0004").read_text())
    codes = {
        "bin 'x' is unknown: it is not expected, and names no pallet": "unknown_bin",
        "bin 'x' is still on the conveyor": "double_scan",
        "bin 'x' is on pallet 'P' already": "double_scan",
        "bin 'x' has come before": "double_scan",
        "bin 'x' is expected for pallet 'P'": "wrong_pallet",
        "pallet_size 2 contradicts the earlier 3": "wrong_size",
        "removed by an operator": "removed",
        "flushed while every place is disabled": "no_place",
    }
    rejected = {"line": "blocked", "action": "rejected", "bin": "x", "event_number": 1}
    tables["decisions"] += [
        rejected | {"seq": seq, "reason": reason} for seq, reason in enumerate(codes, 100)
    ]
    (line,) = [row for row in tables["lines"] if row["name"] == "blocked"]
    feeders_last = line["last_event_id"]
    line["last_event_id"] = "pickline:plan:0123:4"
    with Stack(tmp_path / "home", new_database()) as stack:
        load(stack, "0004", tables)
        stack.start_parts()
        assert dict(stack.sql("SELECT reason, code FROM decisions WHERE seq >= 100")) == codes
        assert stack.client.line("blocked").status().last_event_id == feeders_last


def test_views_gain_fractions_and_keep_their_grants_and_the_views_on_them(postgres, tmp_path):
    with Stack(tmp_path / "home", postgres.new_database(), **QUICK) as stack:
        load(stack, "0006", json.loads(STORED[0].with_stem("0006").read_text()))
        with stack.engine.begin() as connection:
            connection.exec_driver_sql("CREATE VIEW mine AS SELECT sum(quantity) FROM plan_picks")
            connection.exec_driver_sql("GRANT SELECT ON plan_picks, plan_short TO PUBLIC")
        before = stack.sql("SELECT * FROM mine")
        stack.start_parts()
        assert stack.sql("SELECT * FROM mine") == before
        assert stack.sql("SELECT sum(quantity) FROM plan_picks") == before
        for view in ("plan_picks", "plan_short"):
            assert stack.sql(f"SELECT has_table_privilege('public', '{view}', 'SELECT')") == [
                (True,)
            ]
        assert not stack.sql("SELECT 1 FROM pg_views WHERE viewname = 'plan_short_whole'")
