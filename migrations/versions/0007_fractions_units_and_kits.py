"""Quantities with decimals in the views, with their units and kits; and zones and rounds."""

import re

import sqlalchemy as sa
from alembic import context, op

revision = "0007"
down_revision = "0006"

_AMOUNT = r"WHOLE\((\S+\.(?:quantity|units))\)"
_OF_A_PICK = "TEXT(p.value.unit) AS unit, TEXT(p.value.kit) AS kit, WHOLE(p.value.slot) AS slot"
_OF_A_CART = "TEXT({0}.zone) AS zone, WHOLE({0}.round) AS round"
_MORE = {
    "plan_picks": f"{_OF_A_PICK}, {_OF_A_CART.format('c.value')}",
    "plan_short": "TEXT(s.value.kit) AS kit",
    "carts": _OF_A_CART.format("c.value"),
    "shift_picks": f"{_OF_A_PICK}, {_OF_A_CART.format('LISTED')}",
    "shift_carts": _OF_A_CART.format("LISTED"),
}
"""The columns that views gain."""
_NEW = {
    "plan_rounds": """
        SELECT r.job_id, WHOLE(w.value.number) AS round, REAL(w.value.start) AS start,
            REAL(w.value.finish) AS finish
        FROM jobs JOIN results r ON r.job_id = jobs.id AND jobs.kind = 'plan',
            ITEMS(r.result.rounds) w""",
    "shift_rounds": """
        SELECT w.shift, CAST(w.turn AS bigint) AS round, w.state,
            MOMENT(w.data.began_at) AS began_at, MOMENT(w.data.done_at) AS done_at
        FROM shift_records w WHERE w.kind = 'round'""",
}
_GRANTS = sa.text("""
    SELECT privilege_type, is_grantable,
        CASE grantee WHEN 0 THEN 'PUBLIC' ELSE CAST(CAST(grantee AS regrole) AS text) END
    FROM pg_class, aclexplode(relacl) WHERE pg_class.oid = CAST(:view AS regclass)""")
_DEPENDENTS = sa.text("""
    SELECT count(*) FROM pg_depend d LEFT JOIN pg_rewrite r ON r.oid = d.objid
    WHERE d.refobjid = CAST(:view AS regclass) AND d.deptype = 'n'
        AND r.ev_class IS DISTINCT FROM d.refobjid""")


def upgrade() -> None:
    postgresql = op.get_bind().dialect.name == "postgresql"
    for name, query in _earlier_views(postgresql).items():
        widened = _in_dialect(_with_columns(query, _MORE.get(name)), postgresql)
        if not postgresql:
            op.execute(f"DROP VIEW {name}")
            _execute(f"CREATE VIEW {name} AS {_as_amounts(widened, '{}')}")
        elif "AMOUNT" in query:
            _replace_in_postgresql(name, widened, _in_dialect(query, postgresql))
        else:
            _execute(f"CREATE OR REPLACE VIEW {name} AS {widened}")
    for name, query in _NEW.items():
        _execute(f"CREATE VIEW {name} AS {_in_dialect(query, postgresql)}")


def _earlier_views(postgresql: bool) -> dict[str, str]:
    """Those that change, with each quantity marked."""
    fourth, sixth = (context.script.get_revision(one).module for one in ("0004", "0006"))
    views = {**fourth._views(postgresql), **sixth._VIEWS}
    return {
        name: re.sub(_AMOUNT, r"AMOUNT[TEXT(\1)]", query)
        for name, query in views.items()
        if name in _MORE or re.search(_AMOUNT, query)
    }


def _replace_in_postgresql(name: str, widened: str, earlier: str) -> None:
    """A column's type cannot change in place, so the view is made anew, and given its grants.

    If users' own views rest on the old one, it stays for them as NAME_whole, and has null for a
    quantity that is not whole.
    """
    connection = op.get_bind()
    grants = connection.execute(_GRANTS, {"view": name}).all()
    if connection.scalar(_DEPENDENTS, {"view": name}):
        whole = "CAST(substring({} FROM '^[0-9]+$') AS bigint)"
        _execute(f"CREATE OR REPLACE VIEW {name} AS {_as_amounts(earlier, whole)}")
        op.execute(f"ALTER VIEW {name} RENAME TO {name}_whole")
    else:
        op.execute(f"DROP VIEW {name}")
    _execute(f"CREATE VIEW {name} AS {_as_amounts(widened, 'CAST({} AS numeric)')}")
    for privilege, is_grantable, role in grants:
        _execute(f"GRANT {privilege} ON {name} TO {role}{' WITH GRANT OPTION' * is_grantable}")


def _with_columns(query: str, columns: str | None) -> str:
    return (
        re.sub(r"\s+FROM (?=jobs|shift_records)", f", {columns} FROM ", query) if columns else query
    )


def _as_amounts(query: str, form: str) -> str:
    return re.sub(r"AMOUNT\[(.*?)\]", lambda found: form.format(found[1]), query)


def _in_dialect(query: str, postgresql: bool) -> str:
    if postgresql:
        query = query.replace("FOUND", "AMOUNT[l.data -> 'found' ->> CAST(p.number - 1 AS int)]")
    return str(context.script.get_revision("0006").module._in_dialect(query))


def _execute(statement: str) -> None:
    op.execute(statement.replace(":", r"\:"))
