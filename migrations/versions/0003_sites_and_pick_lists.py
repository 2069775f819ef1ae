"""Stored sites, and views of locations, lots, schedules and what is late or short."""

import sqlalchemy as sa
from alembic import context, op

revision = "0003"
down_revision = "0002"

_CHANGED = ("route_stops", "batch_orders", "plan_picks")


def upgrade() -> None:
    op.create_table(
        "sites",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("version", sa.BigInteger, nullable=False, autoincrement=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("removed_at", sa.DateTime(timezone=True)),
        sa.Column("definition", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("name", "version", name="pk_sites"),
    )
    # The first revision has the words in which views are written for both databases.
    first = context.script.get_revision("0001").module
    postgresql = op.get_bind().dialect.name == "postgresql"
    for name, query in _views(postgresql).items():
        if name in _CHANGED and not postgresql:
            op.execute(f"DROP VIEW {name}")
        # Replacing a view keeps its grants, and the users' own views that rest on it.
        verb = "CREATE OR REPLACE" if postgresql and name in _CHANGED else "CREATE"
        op.execute(f"{verb} VIEW {name} AS {first._in_dialect(query, postgresql)}")


def _of(kind: str) -> str:
    return f"FROM jobs JOIN results r ON r.job_id = jobs.id AND jobs.kind = '{kind}'"


def _views(postgresql: bool) -> dict[str, str]:
    timing = "WHOLE(c.value.picker) AS picker, REAL(c.value.start) AS start, "
    timing += "REAL(c.value.finish) AS finish"
    count = "json_array_length({} -> '{}')" if postgresql else "json_array_length({}, '$.{}')"
    carts = {"batch": "ITEMS(r.result.batches) c", "plan": "ITEMS(r.result.carts) c"}
    tours = (
        ("CAST(NULL AS text)", "r.result", _of("route")),
        ("tour.key", "tour.value", f"{_of('route')}, PAIRS(r.result.routes) tour"),
    )
    return {
        # A tour has `stops` only if some pick has a location or a sku.
        "route_stops": " UNION ALL ".join(
            f"""
            SELECT r.job_id, {name} AS pick_list, NUMBER(s) AS stop, s.value AS pick_id,
                CAST(NULL AS text) AS location, CAST(NULL AS text) AS sku
            {source}, TEXTS({tour}.sequence) s WHERE TEXT({tour}.stops) IS NULL
            UNION ALL
            SELECT r.job_id, {name}, NUMBER(s), TEXT(s.value.id), TEXT(s.value.location),
                TEXT(s.value.sku)
            {source}, ITEMS({tour}.stops) s"""
            for name, tour, source in tours
        ),
        "batch_orders": f"""
            SELECT r.job_id, NUMBER(c) AS cart, o.value AS order_id,
                REAL(c.value.distance) AS cart_distance, {timing}
            {_of("batch")}, {carts["batch"]}, TEXTS(c.value.orders) o""",
        "batch_picks": f"""
            SELECT r.job_id, NUMBER(c) AS cart, NUMBER(p) AS stop,
                TEXT(p.value.location) AS location, TEXT(p.value.aisle) AS aisle,
                REAL(p.value.y) AS y, TEXT(p.value.sku) AS sku, WHOLE(p.value.quantity) AS quantity,
                TEXT(p.value.order) AS order_id, TEXT(p.value.bin) AS bin,
                TEXT(p.value.id) AS pick_id, {timing}
            {_of("batch")}, {carts["batch"]}, ITEMS(c.value.picks) p""",
        "batch_left_over": f"""
            SELECT r.job_id, o.key AS order_id, o.value AS reason
            {_of("batch")}, NOTES(r.result.left_over) o""",
        "plan_picks": f"""
            SELECT r.job_id, NUMBER(c) AS cart, NUMBER(p) AS stop,
                TEXT(p.value.location) AS location, TEXT(p.value.aisle) AS aisle,
                REAL(p.value.y) AS y, TEXT(p.value.sku) AS sku, WHOLE(p.value.quantity) AS quantity,
                TEXT(p.value.order) AS order_id, TEXT(p.value.bin) AS bin, TEXT(p.value.lot) AS lot,
                TEXT(p.value.expires) AS expires, TEXT(p.value.received) AS received, {timing}
            {_of("plan")}, {carts["plan"]}, ITEMS(c.value.picks) p""",
        "plan_short": f"""
            SELECT r.job_id, TEXT(s.value.order) AS order_id, TEXT(s.value.sku) AS sku,
                WHOLE(s.value.quantity) AS quantity
            {_of("plan")}, ITEMS(r.result.short) s""",
        "carts": " UNION ALL ".join(
            f"""
            SELECT r.job_id, NUMBER(c) AS cart, {count.format("c.value", "orders")} AS orders,
                REAL(c.value.{load}) AS "load", REAL(c.value.weight) AS weight,
                REAL(c.value.volume) AS volume, REAL(c.value.distance) AS distance,
                TEXT(c.value.group) AS group_name, {timing}
            {_of(kind)}, {carts[kind]}"""
            for kind, load in (("batch", "load"), ("plan", "units"))
        ),
        "late_orders": " UNION ALL ".join(
            f"""
            SELECT r.job_id, o.key AS order_id, CAST(o.value AS double precision) AS seconds
            {_of(kind)}, NOTES(r.result.late) o"""
            for kind in carts
        ),
    }
