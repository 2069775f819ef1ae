"""Shifts, their views, and the inbox through which they tell their lines what to expect."""

import re

import sqlalchemy as sa
from alembic import context, op

revision = "0006"
down_revision = "0005"

_MOMENT = r"MOMENT\((\S+)\)"
_MOMENT_IN_SQLITE = r"strftime('%Y-%m-%d %H:%M:%f', REAL(\1), 'unixepoch')"
_MOMENT_IN_POSTGRESQL = r"to_timestamp(REAL(\1))"
_FOUND_IN_SQLITE = "json_extract(l.data, '$.found[' || p.key || ']')"
_FOUND_IN_POSTGRESQL = "CAST(l.data -> 'found' ->> CAST(p.number - 1 AS int) AS bigint)"
_CARTS = """
    FROM shift_records c
    JOIN shift_records l ON l.shift = c.shift AND l.kind = 'pick_list' AND l.key = c.key"""
_OWN = "c.kind = 'cart' AND substr(c.state, 1, 9) <> 'inherited'"
_VIEWS = {
    "shift_carts": f"""
        SELECT c.shift, WHOLE(c.data.number) AS cart, TEXT(LISTED.id) AS cart_id, c.state,
            TEXT(c.data.picker) AS picker, MOMENT(c.data.handed_at) AS handed_out_at,
            MOMENT(c.data.back_at) AS back_at, MOMENT(c.data.planned_start) AS planned_start,
            MOMENT(c.data.planned_finish) AS planned_finish, REAL(c.data.work) AS work_seconds,
            WHOLE(LISTED.units) AS units, REAL(LISTED.distance) AS distance
        {_CARTS} WHERE {_OWN}""",
    "shift_picks": f"""
        SELECT c.shift, WHOLE(c.data.number) AS cart, NUMBER(p) AS stop,
            TEXT(p.value.location) AS location, TEXT(p.value.aisle) AS aisle,
            REAL(p.value.y) AS y, TEXT(p.value.sku) AS sku, TEXT(p.value.lot) AS lot,
            WHOLE(p.value.quantity) AS quantity, FOUND AS found, TEXT(p.value.order) AS order_id,
            TEXT(p.value.line_id) AS line_id, TEXT(p.value.bin) AS bin,
            TEXT(p.value.pallet) AS pallet
        {_CARTS}, ITEMS(LISTED.picks) p WHERE {_OWN} AND c.state <> 'passed_on'""",
    "shift_orders": """
        SELECT o.shift, o.key AS order_id, replace(o.state, 'past ', '') AS state,
            MOMENT(o.data.came_at) AS came_at, MOMENT(o.data.due) AS due,
            MOMENT(o.data.back_at) AS last_back_at, WHOLE(o.data.priority) AS priority,
            coalesce(TEXT(o.data.named_pallet), o.key) AS pallet
        FROM shift_records o WHERE o.kind = 'order' AND substr(o.state, 1, 9) <> 'inherited'""",
}


def upgrade() -> None:
    _create_shifts()
    _create_records()
    op.create_table(
        "shift_events",
        *_of_a_shift("shift_events", "seq"),
        sa.Column("seq", sa.BigInteger, nullable=False, autoincrement=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("type", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("facts", sa.JSON, nullable=False),
    )
    op.create_table(
        "line_inbox",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), sa.Identity()),
        sa.Column("line", sa.Text, nullable=False),
        sa.Column("notices", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_line_inbox"),
        sa.ForeignKeyConstraint(["line"], ["lines.name"], "fk_line_inbox_line", ondelete="CASCADE"),
    )
    op.create_index("ix_line_inbox_line", "line_inbox", ["line"])
    for name, query in _VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {_in_dialect(query)}".replace(":", r"\:"))


def _create_shifts() -> None:
    op.create_table(
        "shifts",
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("line", sa.Text),
        sa.Column("follows", sa.Text),
        sa.Column("opened_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True)),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("head", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_shifts"),
    )
    _index_some("shifts", ["line"], "closed_at IS NULL", unique=True)
    op.create_table(
        "shift_rules", *_of_a_shift("shift_rules"), sa.Column("rules", sa.JSON, nullable=False)
    )


def _create_records() -> None:
    op.create_table(
        "shift_records",
        *_of_a_shift("shift_records", "kind", "key"),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("key", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("tag", sa.Text),
        sa.Column("turn", sa.Double),
        sa.Column("data", sa.JSON, nullable=False),
    )
    _index_some("shift_records", ["shift", "kind", "state", "turn"], "state <> ''")
    _index_some("shift_records", ["shift", "kind", "tag"], "tag IS NOT NULL")


def _index_some(table: str, columns: list[str], condition: str, unique: bool = False) -> None:
    name, where = f"ix_{table}_{'_'.join(columns)}", sa.text(condition)
    op.create_index(name, table, columns, unique=unique, postgresql_where=where, sqlite_where=where)


def _of_a_shift(table: str, *rest_of_key: str) -> list[sa.schema.SchemaItem]:
    return [
        sa.Column("shift", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("shift", *rest_of_key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(
            ["shift"], ["shifts.name"], f"fk_{table}_shift", ondelete="CASCADE"
        ),
    ]


def _in_dialect(query: str) -> str:
    """The first migration spells out the words for JSON. These views have three more."""
    postgresql = op.get_context().dialect.name == "postgresql"
    query = re.sub(_MOMENT, _MOMENT_IN_POSTGRESQL if postgresql else _MOMENT_IN_SQLITE, query)
    first = context.script.get_revision("0001").module
    query = str(first._in_dialect(query, postgresql))
    listed = "(l.data -> 'cart')" if postgresql else "json_extract(l.data, '$.cart')"
    found = _FOUND_IN_POSTGRESQL if postgresql else _FOUND_IN_SQLITE
    return query.replace("LISTED", listed).replace("FOUND", found)
