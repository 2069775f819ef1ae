"""A pooler in transaction mode hands each transaction to another session of PostgreSQL."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import sqlalchemy as sa

from pickline.conveyor.quota import Quota
from pickline.jobs.store.changes import JobStore
from pickline.jobs.store.leases import Ending, Leases
from pickline.kinds import KINDS
from pickline.storage.database import Database
from tests.support.pooler import needs_pgbouncer, pgbouncer
from tests.support.small_shift import RULES, cups, lines
from tests.support.stack import QUICK, Postgres, Stack
from tests.support.work import Load, route_to

SESSION_STATE = sa.text("""
    SELECT name FROM pg_settings WHERE source = 'session' AND setting <> reset_val
    UNION ALL SELECT statement FROM pg_prepared_statements
""")


def left_in_sessions(home, url):
    with Stack(home, url) as stack, closing(Database(stack.start_parts().settings)) as database:
        store, leases, quota = JobStore(database), Leases(database, "w"), Quota(database, "w")
        for _ in range(10):
            store.add(KINDS["route"], ["{}", "{}"])
            lease = leases.claim_short("route")
            leases.renew(lease, None)
            leases.finish(lease, dict.fromkeys(lease.job_ids, Ending("failed", error="e")))
            quota.renew()
        state = set()
        for use in (database.quick, database.statement, database.write):
            with use() as connection:
                connection.commit()
                state.update(connection.scalars(SESSION_STATE))
        return state


def test_flushing_and_timeouts_are_never_left_to_a_session(postgres, tmp_path):
    settings = {
        name for name in left_in_sessions(tmp_path, postgres.new_database()) if " " not in name
    }
    assert settings - {"COMMIT", "BEGIN"} == {"enable_seqscan", "jit"}


@needs_pgbouncer
def test_behind_pgbouncer_nothing_is_left_in_a_session(postgres, tmp_path):
    with pgbouncer(postgres) as port:
        url = postgres.new_database().replace(f":{postgres.port}/", f":{port}/")
        assert left_in_sessions(tmp_path, url) == set()


@needs_pgbouncer
def test_behind_pgbouncer_no_accepted_job_is_lost_in_a_crash(tmp_path):
    with closing(Postgres()) as server, pgbouncer(server) as port:
        # Whatever is not flushed at its commit is then sure to be lost.
        server.sql("ALTER SYSTEM SET wal_writer_delay = '10s'")
        server.sql("SELECT pg_reload_conf()")
        url = server.new_database().replace(f":{server.port}/", f":{port}/")
        with Stack(tmp_path / "home", url, **QUICK) as stack:
            stack.start_parts().start("worker", "-Q", "route,conveyor")
            load = Load(stack)
            for _ in range(12):
                load.jobs.append(stack.client.submit("route", route_to(len(load.jobs))))
            server.crash()
            server.start()
            load.finish()


def test_postgresql_compiles_no_statement_for_a_scan_that_cannot_be_avoided(postgres, tmp_path):
    with Stack(tmp_path, postgres.new_database()) as stack:
        database = Database(stack.start_parts().settings)
        with closing(database), database.quick() as connection:
            plan = connection.exec_driver_sql("EXPLAIN SELECT * FROM controllers").scalars().all()
    assert "Seq Scan" in plan[0] and "JIT:" not in plan


@needs_pgbouncer
def test_more_pickers_than_sessions_can_ask_at_once_on_a_shift_with_a_line(postgres, tmp_path):
    with pgbouncer(postgres) as port:
        url = postgres.new_database().replace(f":{postgres.port}/", f":{port}/")
        with Stack(tmp_path, url, **QUICK) as stack, ThreadPoolExecutor(30) as pool:
            stack.start_parts().start("worker", "-Q", "plan,conveyor")
            stack.client.line("dock").open(capacity=40, places=40)
            shift = stack.client.shift("crowded")
            shift.open(RULES, line="dock")
            shift.update({"orders": lines(**{f"o{n}": 1 for n in range(30)}), "stock": cups()})
            shift.wait(120)
            carts = pool.map(shift.next_cart, map(str, range(30)), timeout=120)
            assert sorted(cart.number for cart in carts) == list(range(1, 31))
