"""The tables of the books. Those of the records are made from `machine/records.py`."""

from datetime import date
from typing import Any, cast

import sqlalchemy as sa

from pickline.shifts.machine.records import RECORDS
from pickline.shifts.machine.register import Column, Layout, Record, layout_of
from pickline_models.amounts import Amount
from pickline_models.tables import (
    Base,
    BookRulesRow,
    BooksRow,
    ShiftAliasRow,
    ShiftEventRow,
    ShiftRow,
)

books, book_rules, shifts, aliases, events = (
    cast(sa.Table, row.__table__)
    for row in (BooksRow, BookRulesRow, ShiftRow, ShiftAliasRow, ShiftEventRow)
)
_TYPES = {int: sa.BigInteger, float: sa.Double, bool: sa.Boolean, date: sa.Date, Amount: sa.Numeric}


def type_of(column: Column) -> sa.types.TypeEngine[Any]:
    return cast(sa.types.TypeEngine[Any], _TYPES.get(column.type, sa.Text)())


def _table(layout: Layout[Any]) -> sa.Table:
    """Each index starts with what is looked up, so that no planner can take the wrong one."""
    record = layout.record
    first, *rest = record.KEY
    table = sa.Table(
        record.TABLE,
        Base.metadata,
        sa.Column("books", sa.BigInteger, nullable=False),
        *(sa.Column(one.name, type_of(one), nullable=one.is_optional) for one in layout.columns),
        sa.PrimaryKeyConstraint(first, "books", *rest),
    )
    for column in (table.c[name] for name in record.INDEXED):
        where = column.is_not(None) if column.nullable else None
        sa.Index(None, column, table.c.books, postgresql_where=where, sqlite_where=where)
    return table


TABLES: dict[type[Record], sa.Table] = {record: _table(layout_of(record)) for record in RECORDS}
