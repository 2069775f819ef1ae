"""Quantities with decimals in the views, with their units and kits."""

import re

import sqlalchemy as sa
from alembic import context, op

revision = "0007"
down_revision = "0006"

_AMOUNT = r"WHOLE\((\S+\.(?:quantity|units))\)"
_MORE = {
    "plan_picks": "TEXT(p.value.unit) AS unit, TEXT(p.value.kit) AS kit",
    "plan_short": "TEXT(s.value.kit) AS kit",
    "shift_picks": "TEXT(p.value.unit) AS unit, TEXT(p.value.kit) AS kit",
}
"""The columns that views gain."""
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
        if postgresql:
            _replace_in_postgresql(name, widened, _in_dialect(query, postgresql))
        else:
            op.execute(f"DROP VIEW {name}")
            _execute(f"CREATE VIEW {name} AS {_as_amounts(widened, '{}')}")


def _earlier_views(postgresql: bool) -> dict[str, str]:
    """Those that have a quantity, with each marked."""
    fourth, sixth = (context.script.get_revision(one).module for one in ("0004", "0006"))
    views = {**fourth._views(postgresql), **sixth._VIEWS}
    return {
        name: re.sub(_AMOUNT, r"AMOUNT[TEXT(\1)]", query)
        for name, query in views.items()
        if re.search(_AMOUNT, query)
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
    return re.sub(r"\s+FROM\b", f", {columns} FROM", query, count=1) if columns else query


def _as_amounts(query: str, form: str) -> str:
    return re.sub(r"AMOUNT\[(.*?)\]", lambda found: form.format(found[1]), query)


def _in_dialect(query: str, postgresql: bool) -> str:
    if postgresql:
        query = query.replace("FOUND", "AMOUNT[l.data -> 'found' ->> CAST(p.number - 1 AS int)]")
    return str(context.script.get_revision("0006").module._in_dialect(query))


def _execute(statement: str) -> None:
    op.execute(statement.replace(":", r"\:"))
