"""Jobs, live lines, and flat views of results."""

import re
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    _create_job_tables()
    _create_line_tables()
    postgresql = op.get_bind().dialect.name == "postgresql"
    for name, query in _VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {_in_dialect(query, postgresql)}")


def _required(type_: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_, nullable=False, autoincrement=False) for name in names]


def _optional(type_: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_) for name in names]


def _index(table: str, *columns: str, unique: bool = False) -> None:
    op.create_index(f"ix_{table}_{'_'.join(columns)}", table, list(columns), unique=unique)


def _create_job_tables() -> None:
    op.create_table(
        "instances",
        *_required(sa.Text, "id", "kind"),
        *_required(sa.JSON, "request"),
        sa.PrimaryKeyConstraint("id", name="pk_instances"),
    )
    op.create_table(
        "jobs",
        *_required(sa.Text, "id", "kind", "status", "instance_id"),
        *_optional(sa.Text, "idempotency_key"),
        *_required(TIME, "created_at"),
        *_optional(TIME, "started_at", "finished_at"),
        *_required(sa.BigInteger, "attempts"),
        *_optional(sa.Text, "error", "solver_version", "worker"),
        *_required(sa.Boolean, "cancel_requested", "short"),
        *_required(sa.BigInteger, "lost_attempts"),
        *_required(sa.Double, "sent_at"),
        *_optional(sa.Text, "lease_token"),
        *_optional(sa.Double, "lease_until"),
        *_optional(sa.JSON, "progress"),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
        sa.UniqueConstraint("idempotency_key", name="uq_jobs_idempotency_key"),
        sa.ForeignKeyConstraint(["instance_id"], ["instances.id"], "fk_jobs_instance_id"),
    )
    for column in ("instance_id", "created_at", "finished_at"):
        _index("jobs", column)
    _index("jobs", "status", "kind", "sent_at")
    _index("jobs", "status", "created_at")
    _index("jobs", "kind", "created_at")
    op.create_table(
        "results",
        *_required(sa.Text, "job_id"),
        *_required(sa.JSON, "result"),
        sa.PrimaryKeyConstraint("job_id", name="pk_results"),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], "fk_results_job_id", ondelete="CASCADE"),
    )


def _create_line_tables() -> None:
    op.create_table(
        "lines",
        *_required(sa.Text, "name", "status"),
        *_required(sa.BigInteger, "capacity", "places"),
        *_required(TIME, "opened_at"),
        *_optional(TIME, "closed_at"),
        *_required(sa.BigInteger, "events", "decisions", "stacked", "rejected", "pallets_closed"),
        *_optional(sa.Text, "last_event_id", "worker"),
        *_required(sa.BigInteger, "opened_after"),
        *_required(sa.Text, "stream_position"),
        *_optional(sa.Text, "lease_token"),
        *_required(sa.Double, "lease_until"),
        sa.PrimaryKeyConstraint("name", name="pk_lines"),
    )
    _index("lines", "status")
    _create_under_line(
        "line_snapshots", [], *_required(sa.BigInteger, "events"), *_required(sa.JSON, "state")
    )
    _create_under_line(
        "events",
        ["number"],
        *_optional(sa.Text, "event_id"),
        *_required(sa.Text, "type"),
        *_optional(sa.Text, "bin", "pallet"),
        *_optional(sa.BigInteger, "pallet_size"),
        *_required(sa.Boolean, "last"),
        *_optional(sa.BigInteger, "places"),
        *_optional(sa.Text, "fault", "raw"),
        *_required(TIME, "handled_at"),
        *_required(sa.Double, "latency_ms"),
    )
    _index("events", "event_id", "line", unique=True)
    _create_under_line(
        "decisions",
        ["seq"],
        *_required(sa.Text, "action"),
        *_optional(sa.Text, "bin", "pallet"),
        *_optional(sa.BigInteger, "place"),
        *_optional(sa.Text, "reason"),
        *_required(sa.BigInteger, "event_number"),
    )


def _create_under_line(table: str, key: list[str], *columns: sa.Column[Any]) -> None:
    op.create_table(
        table,
        *_required(sa.Text, "line"),
        *_required(sa.BigInteger, *key),
        *columns,
        sa.PrimaryKeyConstraint("line", *key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(["line"], ["lines.name"], f"fk_{table}_line", ondelete="CASCADE"),
    )


# The views are written once, with a few words for what the two databases spell differently:
#   ITEMS(json.key) name, TEXTS(json.key) name       rows of a list of objects, or of texts
#   PAIRS(json.key) name, NOTES(json.key) name       rows of an object of objects, or of texts
#   NUMBER(name)                                     a list row's number, from 1
#   TEXT(json.key), WHOLE(json.key), REAL(json.key)  one value
_SPELLINGS = {
    r"ITEMS\((\S+)\.(\w+)\) (\w+)": (
        r"json_each(\1, '$.\2') \3",
        r"json_array_elements(\1 -> '\2') WITH ORDINALITY \3(value, number)",
    ),
    r"TEXTS\((\S+)\.(\w+)\) (\w+)": (
        r"json_each(\1, '$.\2') \3",
        r"json_array_elements_text(\1 -> '\2') WITH ORDINALITY \3(value, number)",
    ),
    r"PAIRS\((\S+)\.(\w+)\) (\w+)": (r"json_each(\1, '$.\2') \3", r"json_each(\1 -> '\2') \3"),
    r"NOTES\((\S+)\.(\w+)\) (\w+)": (
        r"json_each(\1, '$.\2') \3",
        r"json_each_text(\1 -> '\2') \3",
    ),
    r"NUMBER\((\w+)\)": (r"\1.key + 1", r"\1.number"),
    r"TEXT\((\S+)\.(\w+)\)": (r"json_extract(\1, '$.\2')", r"\1 ->> '\2'"),
    r"WHOLE\((\S+)\.(\w+)\)": (r"json_extract(\1, '$.\2')", r"CAST(\1 ->> '\2' AS bigint)"),
    r"REAL\((\S+)\.(\w+)\)": (r"json_extract(\1, '$.\2')", r"CAST(\1 ->> '\2' AS float8)"),
}


def _in_dialect(query: str, postgresql: bool) -> str:
    for pattern, spellings in _SPELLINGS.items():
        query = re.sub(pattern, spellings[postgresql], query)
    return query


def _of(kind: str) -> str:
    return f"FROM jobs JOIN results r ON r.job_id = jobs.id AND jobs.kind = '{kind}'"


_VIEWS = {
    "route_tours": f"""
        SELECT r.job_id, CAST(NULL AS text) AS pick_list, REAL(r.result.distance) AS distance
        {_of("route")} WHERE TEXT(r.result.routes) IS NULL
        UNION ALL
        SELECT r.job_id, tour.key, REAL(tour.value.distance)
        {_of("route")}, PAIRS(r.result.routes) tour""",
    "route_stops": f"""
        SELECT r.job_id, CAST(NULL AS text) AS pick_list, NUMBER(s) AS stop, s.value AS pick_id
        {_of("route")}, TEXTS(r.result.sequence) s
        UNION ALL
        SELECT r.job_id, tour.key, NUMBER(s), s.value
        {_of("route")}, PAIRS(r.result.routes) tour, TEXTS(tour.value.sequence) s""",
    "waves": f"""
        SELECT r.job_id, TEXT(r.result.status) AS status, WHOLE(r.result.units) AS units,
            REAL(r.result.ratio) AS ratio, REAL(r.result.upper_bound) AS upper_bound
        {_of("wave")}""",
    "wave_orders": f"SELECT r.job_id, o.value AS order_id {_of('wave')}, TEXTS(r.result.orders) o",
    "wave_aisles": f"SELECT r.job_id, a.value AS aisle {_of('wave')}, TEXTS(r.result.aisles) a",
    "stackup_moves": f"""
        SELECT r.job_id, NUMBER(m) AS move, TEXT(m.value.bin) AS bin,
            TEXT(m.value.pallet) AS pallet, WHOLE(m.value.place) AS place
        {_of("stackup")}, ITEMS(r.result.moves) m""",
    "batch_orders": f"""
        SELECT r.job_id, NUMBER(b) AS cart, o.value AS order_id,
            REAL(b.value.distance) AS cart_distance
        {_of("batch")}, ITEMS(r.result.batches) b, TEXTS(b.value.orders) o""",
    "plan_picks": f"""
        SELECT r.job_id, NUMBER(c) AS cart, NUMBER(p) AS stop, TEXT(p.value.location) AS location,
            TEXT(p.value.aisle) AS aisle, REAL(p.value.y) AS y, TEXT(p.value.sku) AS sku,
            WHOLE(p.value.quantity) AS quantity, TEXT(p.value.order) AS order_id,
            TEXT(p.value.bin) AS bin
        {_of("plan")}, ITEMS(r.result.carts) c, ITEMS(c.value.picks) p""",
    "plan_left_over": f"""
        SELECT r.job_id, o.key AS order_id, o.value AS reason
        {_of("plan")}, NOTES(r.result.left_over) o""",
}
