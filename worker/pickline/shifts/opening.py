"""Opening a shift on the right books, and changing its rules."""

import secrets
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from pydantic_core import from_json
from sqlalchemy.dialects import postgresql, sqlite

from pickline.errors import BadInput, Conflict
from pickline.floor import placed
from pickline.kinds import kind_named
from pickline.shifts.machine import lifetime
from pickline.shifts.machine.state import State
from pickline.shifts.rows import HEADS, BooksRow
from pickline.shifts.store import ShiftStore
from pickline.shifts.tables import aliases, book_rules, books, shifts
from pickline.sites.applying import fields_of, merged
from pickline.solving.times import zone_of_client
from pickline.validation import gc_paused, parse
from pickline_models import PlanRequest


def open_shift(
    store: ShiftStore,
    name: str,
    given: object,
    *,
    line: str | None,
    after: str | None,
    is_separate: bool,
    at: datetime | None,
) -> None:
    """Open a shift. That changes nothing if it is open already, in the same way."""
    if after and is_separate:
        raise BadInput("separate: a shift with books of its own follows none; leave after out")
    fields = fields_of(given)
    goes_on = isinstance(given, Mapping | None) and fields.get("layout") is None
    if after and goes_on and not fields.get("site"):
        earlier = store.glance(after, is_own=True)
        given = merged(_carried_over(store.stored_rules(earlier.books, earlier.head.rules)), fields)
    rules = _checked(store, given)
    text = store.sites.stored_form(rules)
    new = {"name": name, "opened_at": datetime.now(UTC), "version": 0, "head": ""}
    with gc_paused(), store.transaction() as connection:
        if not connection.scalar(_insert(connection, shifts, new).returning(shifts.c.name)):
            _require_open_as(store, connection, name, text, line if goes_on else line or "", after)
            return
        connection.execute(aliases.delete().where(aliases.c.name == name))
        row = _books_for(store, connection, None if is_separate else rules.site, after, is_separate)
        state = store.state(connection, row)
        _require_free(state, after)
        head = state.head
        if line is None and goes_on and head.line and state.line.opening is not None:
            line = head.line
        line = line or None
        version = in_force = _add_rules(connection, state, row, head.rules + 1, text, rules)
        head.changed_rules = [one for one in head.changed_rules if goes_on and one not in fields]
        if head.changed_rules:
            before = _carried_over(store.stored_rules(row.id, head.rules))
            rules = _changed(store, text, {one: before.get(one) for one in head.changed_rules})
            text = store.sites.stored_form(rules)
            in_force = _add_rules(connection, state, row, version + 1, text, rules)
        follows = connection.scalar(sa.select(books.c.shift).where(books.c.id == row.id))
        if follows:
            final = HEADS.dump_json(lifetime.hand_over(state, name, line)).decode()
            _update(connection, follows, head=final)
        lifetime.open_shift(state, name, in_force, line, at)
        store.save(connection, state, row)
        _require_free_line(connection, line)
        period = {"books": row.id, "period": state.head.period, "version": version}
        _update(connection, name, line=line, follows=follows, **period)
        connection.execute(books.update().where(books.c.id == row.id).values(shift=name))


def set_rules(
    store: ShiftStore, name: str, changes: object, set_time: Callable[[State], None]
) -> None:
    if not isinstance(changes, Mapping):
        raise BadInput("changes: expected an object")
    with gc_paused(), store.transaction() as connection:
        row = store.lock(connection, store.books_of(connection, name).id, name)
        state = store.state(connection, row)
        set_time(state)
        state.require_open()
        if changes.get("site", state.rules.site) != state.rules.site:
            raise BadInput("site: a shift keeps its site. Open another shift for another one")
        before = store.stored_rules(row.id, state.head.rules)
        rules = _changed(store, before, changes)
        if (text := store.sites.stored_form(rules)) != before:
            version = _add_rules(connection, state, row, state.head.rules + 1, text, rules)
            lifetime.set_rules(state, version, sorted(changes))
            store.save(connection, state, row)


def _carried_over(stored: str) -> dict[str, Any]:
    """Return a shift's rules as the next one has them, which starts when it is opened."""
    fields: dict[str, Any] = from_json(stored)
    (fields.get("crew") or {}).pop("start", None)
    return fields


def _changed(store: ShiftStore, stored: str, changes: Mapping[str, Any]) -> PlanRequest:
    """A rule that is changed to None has its default again."""
    fields, known = merged(from_json(stored), changes), PlanRequest.model_fields
    given = {one: value for one, value in fields.items() if value is not None or one not in known}
    return _checked(store, given)


def _checked(store: ShiftStore, rules: object) -> PlanRequest:
    if not isinstance(rules, PlanRequest | Mapping):
        raise BadInput("rules: expected an object. Only a shift that has after may leave them out")
    kind, fields = kind_named("plan"), fields_of(rules)
    lifetime.require_rules(fields)
    on_site = store.sites.resolved(kind, {**fields, "orders": [], "stock": []})
    request = placed(parse(PlanRequest, on_site))
    return request.model_copy(update={"timezone": request.timezone or zone_of_client(request)})


def _books_for(
    store: ShiftStore,
    connection: sa.Connection,
    site: str | None,
    after: str | None,
    is_separate: bool,
) -> BooksRow:
    """Lock and return the books of the shift that is followed, or the site's, or new ones."""
    of_site = sa.select(books.c.id).where(books.c.site == site)
    if after is None:
        new = {"id": secrets.randbits(52), "site": site, "is_separate": is_separate}
        connection.execute(_insert(connection, books, new | {"version": 0, "head": "{}"}))
        return store.lock(connection, connection.scalar(of_site) if site else new["id"], "")  # type: ignore[arg-type]
    row = store.lock(connection, store.books_of(connection, after).id, after)
    shared = books.update().where(books.c.id == row.id, ~books.c.is_separate)
    is_trial = connection.scalar(sa.select(books.c.is_separate).where(books.c.id == row.id))
    if site and not is_trial:
        if connection.scalar(of_site) not in (None, row.id):
            raise Conflict(
                f"Site {site} has books of its own, and shift {after} is not of those. Follow "
                "that site's last shift, or open a separate one."
            )
        connection.execute(shared.values(site=site))
    return row


def _require_free(state: State, after: str | None) -> None:
    """Only the latest shift can be followed, and one that is still open only by its name."""
    if after and after != state.name:
        raise Conflict(f"Shift {after} was taken over by shift {state.name}. Follow that one.")
    if state.name and state.is_open and not after:
        raise Conflict(
            f"Shift {state.name} is still open on this site. Open this one after it, or close it "
            "first. For a trial with books of its own, open a separate one."
        )


def _add_rules(
    connection: sa.Connection,
    state: State,
    row: BooksRow,
    version: int,
    text: str,
    rules: PlanRequest,
) -> int:
    """Store a version. No cache may hold it yet, as this transaction may fail."""
    stored = state.rules_of
    connection.execute(book_rules.insert(), {"books": row.id, "version": version, "rules": text})
    state.rules_of = lambda wanted: rules if wanted == version else stored(wanted)
    return version


def _require_free_line(connection: sa.Connection, line: str | None) -> None:
    """A line serves one shift at a time, as each counts on what it alone has handed out."""
    serving = sa.select(shifts.c.name).where(shifts.c.line == line, shifts.c.closed_at.is_(None))
    if line and (other := connection.scalar(serving)):
        raise Conflict(f"Line {line} serves shift {other}. Close that, or open this one after it.")


def _require_open_as(
    store: ShiftStore,
    connection: sa.Connection,
    name: str,
    rules: str,
    line: str | None,
    after: str | None,
) -> None:
    """A `line` of None is whichever it took over."""
    shift = connection.execute(shifts.select().where(shifts.c.name == name)).one()
    if shift.closed_at:
        raise Conflict(f"Shift {name} is closed. Open one with another name, after it.")
    opened_with = shift.line, shift.follows, store.stored_rules(shift.books, shift.version)
    if opened_with != (shift.line if line is None else line or None, after or shift.follows, rules):
        raise Conflict(
            f"Shift {name} is open with other rules, or another line. Change its rules with "
            "set_rules, or open one with another name, after it."
        )


def _insert(connection: sa.Connection, table: sa.Table, row: Mapping[str, Any]) -> sa.Insert:
    """Return a statement that adds a row unless its key is taken."""
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    return insert(table).values(row).on_conflict_do_nothing()


def _update(connection: sa.Connection, name: str, **values: object) -> None:
    connection.execute(shifts.update().where(shifts.c.name == name).values(values))
