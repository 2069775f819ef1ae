"""How controllers divide the lines: each holds the leases of an equal quota."""

import os
import time
from datetime import UTC, datetime
from typing import Any, cast

import sqlalchemy as sa

from pickline.conveyor.store import LIVE, lines
from pickline.storage.database import Database, Unflushed
from pickline_models.tables import REVISION, ControllerRow

controllers = cast(sa.Table, ControllerRow.__table__)

# These run every second in the loop that bins wait on, and building one costs more than running it.
_NOW, _OWN = sa.bindparam("now", type_=sa.Double), sa.bindparam("own", type_=sa.Text)
_ALIVE = controllers.c.alive_until >= _NOW
_STAY = controllers.update().where(controllers.c.token == _OWN, _ALIVE, Unflushed())
_BY_SENIORITY = (
    sa.select(controllers.c.token)
    .where(_ALIVE)
    .order_by(controllers.c.joined_at, controllers.c.token)
)
_LIVE_LINES = sa.select(lines.c.name, lines.c.lease_token, lines.c.lease_until).where(LIVE)
_TAKEABLE = (
    sa.select(lines.c.name)
    .where(LIVE, lines.c.name.in_(sa.bindparam("names", expanding=True)))
    .where((lines.c.lease_token == _OWN) | (lines.c.lease_until < _NOW))
    .with_for_update(skip_locked=True, key_share=True)
)
_TAKE = lines.update().where(lines.c.name.in_(_TAKEABLE), Unflushed()).returning(lines.c.name)


class Quota:
    """One controller's lines. Its `token` must be on a line for a commit to hold."""

    def __init__(self, database: Database, worker: str) -> None:
        self._database = database
        self._worker = worker
        self.token = os.urandom(12).hex()

    def renew(self) -> tuple[set[str], bool]:
        """Keep or take leases up to its quota, and give up the rest.

        Returns the lines that it holds, and whether it has given any up.
        """
        now = time.time()
        until = now + self._database.settings.line_lease_seconds
        given = {"now": now, "own": self.token}
        with self._database.quick() as connection:
            if not connection.execute(_STAY, given | {"alive_until": until}).rowcount:
                self._join(connection, now, until)
            peers = list(connection.scalars(_BY_SENIORITY, given))
            live = sorted(connection.execute(_LIVE_LINES))
            own = [name for name, token, _ in live if token == self.token]
            free = [name for name, token, ends in live if token != self.token and ends < now]
            wanted = (own + free)[: self._size(len(live), peers)]
            lease = {"lease_token": self.token, "worker": self._worker, "lease_until": until}
            taking = given | lease | {"names": wanted}
            held = set(connection.scalars(_TAKE, taking)) if wanted else set()
        if surplus := own[len(wanted) :]:
            self._release(lines.c.name.in_(surplus))
        return held, bool(surplus)

    def leave(self) -> None:
        with self._database.quick() as connection:
            connection.execute(controllers.delete().where(controllers.c.token == self.token))
        self._release(sa.true())

    def mark_closed(self, name: str) -> None:
        self._release(lines.c.name == name, status="closed", closed_at=datetime.now(UTC))

    def _size(self, line_count: int, peers: list[str]) -> int:
        """The odd lines go to the oldest controllers, so a newcomer moves as few as it can."""
        if self.token not in peers:
            return 0
        each, odd = divmod(line_count, len(peers))
        return each + 1 if peers.index(self.token) < odd else each

    def _join(self, connection: sa.Connection, now: float, until: float) -> None:
        connection.execute(controllers.delete().where(controllers.c.alive_until < now))
        row = {"token": self.token, "joined_at": now, "alive_until": until, "revision": REVISION}
        connection.execute(controllers.insert(), row)

    def _release(self, which: sa.ColumnElement[bool], **values: Any) -> None:
        # A lease that ended a moment ago is free at once, and shows that the line was just served.
        unleased = {"lease_token": None, "worker": None, "lease_until": time.time() - 1}
        held = lines.update().where(which, lines.c.lease_token == self.token)
        with self._database.write() as connection:
            connection.execute(held.values(unleased | values))
