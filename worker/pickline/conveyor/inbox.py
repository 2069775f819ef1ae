"""What shifts tell their lines. It goes through the database, in the shift's own transaction.

So a bin is expected exactly if its cart was handed out, whatever becomes of Redis.
"""

import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from pickline.conveyor.history import History
from pickline.conveyor.status import awaited_by, load_of, summary_of
from pickline.conveyor.store import inbox, lines
from pickline.stackup.load import LineLoad, Notice
from pickline.storage.database import Database

_LETTERS = (
    sa.select(inbox.c.id, inbox.c.notices)
    .where(inbox.c.line == sa.bindparam("line"))
    .order_by(inbox.c.id)
)
# One statement, as the controller moves letters into the summary in one transaction.
_LINE_AND_LETTERS = (
    sa.select(*lines.c["status", "opened_after", "events", "summary"], inbox.c.notices)
    .outerjoin_from(lines, inbox)
    .where(lines.c.name == sa.bindparam("line"))
    .order_by(inbox.c.id)
)


class Letter(NamedTuple):
    id: int
    notices: list[Notice]


class Inbox:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._history = History(database)

    def letters(self, line: str) -> list[Letter]:
        with self._database.quick() as connection:
            rows = connection.execute(_LETTERS, {"line": line}).all()
        return [Letter(row.id, _notices(row.notices)) for row in rows]

    def lines_with_letters(self) -> set[str]:
        with self._database.quick() as connection:
            return set(connection.scalars(sa.select(inbox.c.line).distinct()))

    def load(self, line: str) -> LineLoad:
        """The line as it will be once it has read its letters."""
        while True:
            with self._database.quick() as connection:
                rows = connection.execute(_LINE_AND_LETTERS, {"line": line}).all()
            if not rows or rows[0].status != "open":
                return LineLoad(opening=None)
            if summary := self._summary(line, rows[0]):
                load = load_of(summary, rows[0].opened_after)
                for notice in (one for row in rows for one in _notices(row.notices or "[]")):
                    load.hear(notice)
                return load

    def _summary(self, line: str, row: Any) -> dict[str, Any] | None:
        """None if it takes a replay, and the line has moved on from this row meanwhile."""
        stored: dict[str, Any] = json.loads(row.summary or "{}")
        if "to_come" in stored:
            return stored
        now, machine = self._history.restore(line)
        return summary_of(machine) | awaited_by(machine) if now.events == row.events else None


def _notices(text: str) -> list[Notice]:
    return [Notice(*fields) for fields in json.loads(text)]
