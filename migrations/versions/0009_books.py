"""Shifts become periods of a site's books, in tables with typed columns.

Shifts that followed one another become one set of books. The views keep their columns and rows.
A plan names its shift, and a line's decision says if its bin is still to be diverted.
"""

import json
import secrets
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from math import inf
from typing import Any

import sqlalchemy as sa
from alembic import context, op

revision = "0009"
down_revision = "0008"

Data = dict[str, Any]

_TYPES = {
    "text": sa.Text,
    "whole": sa.BigInteger,
    "real": sa.Double,
    "amount": sa.Numeric(asdecimal=False),
    "flag": sa.Boolean,
    "day": sa.Date,
}
_ORDER = """order_id text, period whole, came_at real, seen_at real, accounts text, digest text?,
    due real?, priority whole?, group_name text?, named_pallet text?, overruled text, is_added flag,
    is_cancelled flag, fault text?, why_stuck text?, carts text, carts_out whole, round whole?,
    is_sorting flag, back_at real?, missed real?, surplus text, state text"""
_TABLES = {
    "book_orders": f"{_ORDER}, is_listed flag?, awaited_by text?, concern flag?",
    "book_past_orders": f"{_ORDER}, replaced_in whole",
    "book_history": "order_id text, number whole, at real, type text, text text",
    "book_skus": "sku text, item text?, digest text?, passed_over text?, fallen amount",
    "book_stock": """sku text, key text, location text?, aisle text?, y real?, zone text?,
        lot text?, expires day?, received day?, preference whole?, quantity amount, gone_at real?,
        held amount, fell_early amount, counted amount, task text?, short_pick text?""",
    "book_planned_carts": """turn whole, start real, finish real, work real, picks whole,
        orders text, bins text, may_wait flag, zone text?, round whole?, leaves_rest flag""",
    "book_planned_lists": "turn whole, cart text",
    "book_carts": """number whole, cart_id text?, picker text, picker_number whole?, orders text,
        units amount, weight real?, volume real?, distance real, path text, group_name text?,
        zone text?, round whole?, work real, planned_start real, planned_finish real,
        handed_at real, rules whole, handed_in whole, back_in whole, back_at real?, start real?,
        finish real?, state text, is_confirmed flag, is_passed_on flag, struck text, empty text""",
    "book_picks": """cart whole, position whole, row text, aisle text, y real, sku text,
        quantity amount, order text, bin text, location text?, lot text?, expires day?,
        received day?, pallet text, line_id text?, description text?, unit text?, kit text?,
        zone text?, slot whole?, taken text?, short amount, struck amount, found amount?""",
    "book_confirmations": """seq whole, period whole, at real, type text, order text, line_id text?,
        sku text, kit text?, lot text?, location text, quantity amount, unit text?, bin text,
        pallet text, cart whole, picker text, zone text?, row text, unbooked amount, held amount,
        line_gone_at real?, is_answered flag, is_watched flag?""",
    "book_pickers": """period whole, key text, name text, number whole, seen_at real?, since real?,
        cart whole?, has_left flag, carts whole, pace text, zones text?""",
    "book_rounds": """number whole, rules whole, orders text, began_at real, began_in whole,
        done_in whole, back_at real?, done_at real?, is_finished flag,
        bins text, carts text, carts_out text, picks whole,
        fetched text, owed text""",
    "book_puts": "round whole, id text, at real, bin text, sku text, quantity amount",
    "book_alerts": "id text, alert text, is_dismissed flag, code text",
    "book_exports": "key whole, notes text, vanished text, lacking_skus text, drops text?",
}
"""Each also has the column `books`. A question mark allows null."""
_KEYS = {
    "book_past_orders": ["replaced_in", "books", "order_id"],
    "book_history": ["order_id", "books", "number"],
    "book_stock": ["sku", "books", "key"],
    "book_picks": ["cart", "books", "position"],
    "book_puts": ["round", "books", "id"],
    "book_pickers": ["period", "books", "key"],
}
"""The key of any other is its first column, and `books`."""
_INDEXED = {
    "book_orders": ["state", "period", "is_listed", "awaited_by", "concern"],
    "book_stock": ["task"],
    "book_carts": ["back_in"],
    "book_confirmations": ["order", "is_watched"],
    "book_rounds": ["done_in"],
}
_STILL_OUT = -1
_HEADS = "SELECT head FROM shift_books UNION ALL SELECT head FROM shifts WHERE head <> ''"


def upgrade() -> None:
    if _is_postgresql():
        op.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
    tables = _create_tables()
    _move_shifts(tables)
    _mark_shifts_plans()
    _tell_bins_from_commands()
    _replace_views()
    if _is_postgresql():
        _grant_as_before([*tables, "shift_aliases"])
    for old in "shift_records", "shift_rules":
        if not _is_in_a_view(old):
            op.drop_table(old)


def _mark_shifts_plans() -> None:
    """The books' heads name all plans that their shifts still keep."""
    op.add_column("jobs", sa.Column("shift", sa.Text))
    marking = sa.text("UPDATE jobs SET shift = :shift WHERE id = :id")
    for head in map(json.loads, op.get_bind().scalars(sa.text(_HEADS)).all()):
        plans = head["planning"]
        for job in {plans.get("job"), plans.get("in_force"), *plans.get("jobs_kept", ())} - {None}:
            op.get_bind().execute(marking, {"shift": head["shift"], "id": job})


def _tell_bins_from_commands() -> None:
    """A line's `rejected` counts only bins. Earlier bins to divert count as acknowledged."""
    op.execute("""
        UPDATE lines SET rejected = rejected - (
            SELECT count(*) FROM decisions
            WHERE line = name AND action = 'rejected' AND (bin IS NULL OR code = 'bad_command')
        )""")
    op.add_column("decisions", sa.Column("to_divert", sa.Boolean))
    few = sa.text("to_divert IS NOT NULL")
    op.create_index(
        "ix_decisions_to_divert",
        "decisions",
        ["line", "seq"],
        postgresql_where=few,
        sqlite_where=few,
    )


def _is_postgresql() -> bool:
    return op.get_bind().dialect.name == "postgresql"


def _create_tables() -> dict[str, sa.Table]:
    for name in "books", "period":
        op.add_column(
            "shifts", sa.Column(name, sa.BigInteger, nullable=False, server_default=sa.text("0"))
        )
    op.create_index("ix_shifts_books_period", "shifts", ["books", "period"])
    op.create_table(
        "shift_aliases",
        *_columns("name text, books whole"),
        sa.PrimaryKeyConstraint("name", name="pk_shift_aliases"),
    )
    tables = {
        "shift_books": op.create_table(
            "shift_books",
            *_columns(
                "id whole, site text?, is_separate flag, shift text?, version whole, head text"
            ),
            sa.PrimaryKeyConstraint("id", name="pk_shift_books"),
            sa.UniqueConstraint("site", name="uq_shift_books_site"),
        ),
        "book_rules": op.create_table(
            "book_rules",
            *_columns("books whole, version whole"),
            sa.Column("rules", sa.JSON, nullable=False),
            sa.PrimaryKeyConstraint("books", "version", name="pk_book_rules"),
        ),
    }
    for name, listed in _TABLES.items():
        key = sa.PrimaryKeyConstraint(
            *_KEYS.get(name, [listed.split()[0], "books"]), name=f"pk_{name}"
        )
        tables[name] = op.create_table(name, *_columns(f"books whole, {listed}"), key)
        for column in _INDEXED.get(name, ()):
            where = sa.text(f"{column} IS NOT NULL") if tables[name].c[column].nullable else None
            index = f"ix_{name}_{column}_books"
            op.create_index(
                index, name, [column, "books"], postgresql_where=where, sqlite_where=where
            )
    return tables


def _columns(listed: str) -> Iterator[sa.Column[Any]]:
    for name, kind in (one.split() for one in listed.split(",")):
        type: Any = _TYPES[kind.rstrip("?")]
        yield sa.Column(name, type, nullable=kind.endswith("?"), autoincrement=False)


# The views

_CARTS_OF_SHIFTS = """
    FROM shifts s
    JOIN shift_books b ON b.id = s.books
    JOIN book_carts c ON c.books = s.books AND c.handed_in <= s.period
        AND (c.back_in = -1 OR c.back_in >= s.period)"""
_IS_LAST_SHIFT_OF_CART = "(c.back_in = s.period OR (c.back_in = -1 AND b.shift = s.name))"
_ORDERS = "books, order_id, period, state, came_at, due, back_at, priority, named_pallet"


def _views() -> dict[str, str]:
    return {
        "shift_carts": f"""
            SELECT s.name AS shift, c.number AS cart, c.cart_id,
                CASE WHEN {_IS_LAST_SHIFT_OF_CART} THEN c.state ELSE 'passed_on' END AS state,
                c.picker, {_time("c.handed_at")} AS handed_out_at,
                CASE WHEN c.back_in = s.period THEN {_time("c.back_at")} END AS back_at,
                {_time("c.planned_start")} AS planned_start,
                {_time("c.planned_finish")} AS planned_finish,
                c.work AS work_seconds, c.units, c.distance, c.zone, c.round
            {_CARTS_OF_SHIFTS}""",
        "shift_picks": f"""
            SELECT s.name AS shift, c.number AS cart, p.position + 1 AS stop, p.location, p.aisle,
                p.y, p.sku, p.lot, p.quantity, CASE WHEN c.back_in <> -1 THEN p.found END AS found,
                p."order" AS order_id, p.line_id, p.bin, p.pallet, p.unit, p.kit, p.slot, c.zone,
                c.round
            {_CARTS_OF_SHIFTS}
            JOIN book_picks p ON p.books = c.books AND p.cart = c.number
            WHERE {_IS_LAST_SHIFT_OF_CART}""",
        "shift_orders": f"""
            SELECT s.name AS shift, o.order_id, o.state, {_time("o.came_at")} AS came_at,
                {_time("o.due")} AS due, {_time("o.back_at")} AS last_back_at, o.priority,
                coalesce(o.named_pallet, o.order_id) AS pallet
            FROM shifts s
            JOIN (
                SELECT {_ORDERS}, replaced_in FROM book_past_orders
                UNION ALL SELECT {_ORDERS}, NULL FROM book_orders
            ) o ON o.books = s.books AND (o.replaced_in IS NULL OR o.replaced_in > s.period)
            WHERE o.period = s.period
                OR (o.period < s.period AND o.state IN ('open', 'stuck', 'picking'))""",
        "shift_rounds": f"""
            SELECT s.name AS shift, r.number AS round,
                CASE WHEN r.done_in = s.period AND r.done_at IS NOT NULL THEN 'done'
                    ELSE 'picking' END AS state,
                {_time("r.began_at")} AS began_at,
                CASE WHEN r.done_in = s.period THEN {_time("r.done_at")} END AS done_at
            FROM shifts s
            JOIN book_rounds r ON r.books = s.books AND r.began_in <= s.period
                AND (r.done_in = -1 OR r.done_in >= s.period)""",
        "confirmations": f"""
            SELECT b.site, b.shift, c.seq, {_time("c.at")} AS at, c.type, c."order" AS order_id,
                c.line_id, c.sku, c.kit, c.lot, c.location, c.quantity, c.unit, c.bin, c.pallet,
                c.cart, c.picker, c.zone, c.books
            FROM shift_books b JOIN book_confirmations c ON c.books = b.id WHERE c.seq > 0""",
    }


def _whole_views() -> dict[str, str]:
    """An earlier migration may have left these in PostgreSQL, for users' views to rest on."""

    def whole(column: str) -> str:
        return f"CAST(CASE WHEN {column} = trunc({column}) THEN {column} END AS bigint) AS {column}"

    return {
        "shift_carts_whole": f"""
            SELECT shift, cart, cart_id, state, picker, handed_out_at, back_at, planned_start,
                planned_finish, work_seconds, {whole("units")}, distance
            FROM shift_carts""",
        "shift_picks_whole": f"""
            SELECT shift, cart, stop, location, aisle, y, sku, lot, {whole("quantity")},
                {whole("found")}, order_id, line_id, bin, pallet
            FROM shift_picks""",
    }


def _time(column: str) -> str:
    if _is_postgresql():
        return f"to_timestamp({column})"
    return f"strftime('%Y-%m-%d %H:%M:%f', {column}, 'unixepoch')"


def _replace_views() -> None:
    """In PostgreSQL each is replaced in place, so that its grants and the views on it stay."""
    there = sa.inspect(op.get_bind()).get_view_names()
    views = _views() | {name: query for name, query in _whole_views().items() if name in there}
    for name, query in views.items():
        if name in there and not _is_postgresql():
            op.execute(f"DROP VIEW {name}")
        replacing = "OR REPLACE" if _is_postgresql() and name != "confirmations" else ""
        op.execute(f"CREATE {replacing} VIEW {name} AS {query}".replace(":", r"\:"))


def _grant_as_before(tables: list[str]) -> None:
    """Whoever could use the old records may use the tables that take their place."""
    grants = sa.text("""
        SELECT privilege_type, is_grantable,
            CASE grantee WHEN 0 THEN 'PUBLIC' ELSE CAST(CAST(grantee AS regrole) AS text) END
        FROM pg_class, aclexplode(relacl)
        WHERE pg_class.oid = CAST(:name AS regclass) AND grantee <> relowner""")
    for old, new in ("shift_records", ", ".join(tables)), ("shift_picks", "confirmations"):
        for privilege, is_grantable, role in op.get_bind().execute(grants, {"name": old}).all():
            statement = f"GRANT {privilege} ON {new} TO {role}{' WITH GRANT OPTION' * is_grantable}"
            op.execute(statement.replace(":", r"\:"))


def _is_in_a_view(table: str) -> bool:
    """An old table that a user's own view reads stays, as it was."""
    query = "SELECT count(*) FROM sqlite_master WHERE type = 'view' AND instr(sql, :name)"
    if _is_postgresql():
        query = """
            SELECT count(*) FROM pg_depend
            WHERE refobjid = CAST(:name AS regclass) AND classid = CAST('pg_rewrite' AS regclass)"""
    return bool(op.get_bind().scalar(sa.text(query), {"name": table}))


# The stored shifts


def _move_shifts(tables: dict[str, sa.Table]) -> None:
    """A site's books are those of its latest open shift, or else of its latest."""
    connection = op.get_bind()
    rows = connection.execute(
        sa.text("""
            SELECT name, follows, head, CAST(rules AS text) AS rules, closed_at IS NULL AS is_open
            FROM shifts JOIN shift_rules ON shift = name ORDER BY opened_at DESC""")
    ).all()
    shifts = {row.name: dict(row._mapping) | {"head": json.loads(row.head)} for row in rows}
    lasts = [one for one in shifts.values() if one["head"].get("followed_by") not in shifts]
    sites = set()
    for last in sorted(lasts, key=lambda shift: not shift["is_open"]):
        chain = [last]
        while (earlier := shifts.get(chain[0]["follows"])) and earlier not in chain:
            if earlier["head"].get("followed_by") != chain[0]["name"]:
                break
            chain.insert(0, earlier)
        site = json.loads(last["rules"]).get("site")
        _Books(tables, chain).store(site, is_separate=site is not None and site in sites)
        sites.add(site)


class _Books:
    """The shifts of one chain, read in turn. A later one's copy of a record is the true one."""

    def __init__(self, tables: dict[str, sa.Table], chain: list[Data]) -> None:
        self._tables, self._chain = tables, chain
        self._id, self._latest = secrets.randbits(52), len(chain)
        self._now = chain[-1]["head"].get("clock") or time.time()
        self._orders: dict[str, tuple[int, Data]] = {}
        self._carts: dict[int, Data] = {}
        self._rounds: dict[int, Data] = {}
        self._records: dict[str, dict[str, Data]] = {}
        """Those of the shift that was read last, by kind and key."""

    def store(self, site: str | None, *, is_separate: bool) -> None:
        for period, shift in enumerate(self._chain, 1):
            self._read(period, shift)
        held, pending = self._waiting_picks()
        orders = (_order(one, period, self._now) for period, one in self._orders.values())
        self._insert("book_orders", list(orders))
        self._insert("book_confirmations", pending)
        self._insert("book_rounds", list(self._rounds.values()))
        self._store_carts()
        self._store_stock(held)
        self._store_plan_and_alerts()
        books = {"id": self._id, "site": None if is_separate else site, "is_separate": is_separate}
        head = self._head(self._latest, self._chain[-1])
        books |= {"shift": self._chain[-1]["name"], "version": 0, "head": head}
        op.get_bind().execute(self._tables["shift_books"].insert(), books)

    def _read(self, period: int, shift: Data) -> None:
        connection, name = op.get_bind(), shift["name"]
        query = "SELECT kind, key, state, CAST(data AS text) FROM shift_records WHERE shift = :name"
        records = self._records = defaultdict[str, dict[str, Data]](dict)
        for kind, key, state, text in connection.execute(sa.text(query), {"name": name}):
            records[kind][key] = json.loads(text) | {"stored_as": state}

        past = []
        for key, order in records["order"].items():
            is_own = not order.get("is_inherited") or "inherited" not in order["stored_as"]
            if is_own and period < self._latest:
                past.append(_order(order, period, self._now) | {"replaced_in": period + 1})
            self._orders[key] = period if is_own and period == self._latest else 0, order
        self._insert("book_past_orders", past)
        for key, cart in records["cart"].items():
            earlier = self._carts.get(cart["number"], {"handed_in": 0, "back_in": 0})
            periods = {name: earlier[name] for name in ("handed_in", "back_in")}
            if not cart.get("is_inherited"):
                periods["handed_in"] = periods["handed_in"] or period
                periods["back_in"] = _STILL_OUT if cart["state"] == "out" else period
            self._carts[cart["number"]] = cart | periods | {"list": records["pick_list"][key]}
        for key, one in records["round"].items():
            began_in = self._rounds.get(int(key), {}).get("began_in", period)
            is_at_wall = period == self._latest and one.get("done_at") is None
            one["back_at"] = one.get("done_at")
            periods = {"began_in": began_in, "done_in": _STILL_OUT if is_at_wall else period}
            self._rounds[int(key)] = one | periods | {"number": int(key), "rules": began_in}
        pickers = sorted(records["picker"].values(), key=lambda one: bool(one.get("cart")))
        by_key = {one["key"].strip().casefold(): one for one in pickers}
        self._insert(
            "book_pickers",
            [
                one | {"period": period, "key": key, "name": one["key"]}
                for key, one in by_key.items()
            ],
        )

        values = {"name": name, "books": self._id, "period": period}
        values["head"] = self._head(period, shift) if period < self._latest else ""
        update = """
            UPDATE shifts SET books = :books, period = :period, version = :period, head = :head
            WHERE name = :name"""
        connection.execute(sa.text(update), values)
        rules = shift["rules"]
        if "coded_notes" in (fields := json.loads(rules)):
            rules = json.dumps(fields | {"coded_notes": _plain(fields["coded_notes"])})
        insert = "INSERT INTO book_rules VALUES (:books, :period, :rules)"
        as_json = insert.replace(":rules", "CAST(:rules AS json)") if _is_postgresql() else insert
        connection.execute(sa.text(as_json), values | {"rules": rules})

    def _head(self, period: int, shift: Data) -> str:
        head = shift["head"] | {"shift": shift["name"], "period": period}
        head |= {"rules": period, "cart_rules": period}
        head["planning"]["asked_after_cart"] = head.get("last_number", 0)
        if period == self._latest:
            head.pop("followed_by", None)
        return json.dumps(head)

    def _waiting_picks(self) -> tuple[Counter[tuple[str, str]], list[Data]]:
        """Return what each row of stock holds, and the finished picks that no export has shown.

        The WMS knows of those already, so they get a `seq` below 0, which nobody is sent.
        """
        to_book, fallen = Counter[tuple[str, str]](), Counter[tuple[Any, ...]]()
        for key, (_, stored) in self._orders.items():
            for sku, account in _accounts(stored).items():
                to_book[key, sku] = account["handed"] - account["out"] - account["booked"]
        for one in self._records["sku"].values():
            fallen.update({tuple(shelf): units for shelf, units in one.get("fell", ())})
        held, waiting = Counter[tuple[str, str]](), []
        for number, cart in sorted(self._carts.items(), reverse=True):
            for draw in cart["list"].get("draws", ()) if cart["state"] != "handed_back" else ():
                pick, units = cart["list"]["cart"]["picks"][draw["pick"]], draw["units"]
                holds, unbooked = 0 if draw.get("is_booked") else units, 0
                if cart["state"] == "finished":
                    covered = min(holds, fallen[_shelf(pick)])
                    fallen[_shelf(pick)] -= covered
                    holds = round(holds - covered, 3)
                    unbooked = round(min(units, max(0, to_book[pick["order"], pick["sku"]])), 3)
                    to_book[pick["order"], pick["sku"]] -= unbooked
                    if holds or unbooked:
                        waiting.append(self._pending(pick, number, units, unbooked, holds))
                held[pick["sku"], _row_key(pick)] += holds
        for (order, sku), units in to_book.items():
            if (units := round(units, 3)) > 0:
                pick = {"order": order, "sku": sku, "bin": "", "aisle": "", "y": 0}
                number = self._orders[order][1]["carts"][-1]
                waiting.append(self._pending(pick, number, units, units, 0))
        return held, [one | {"seq": -turn} for turn, one in enumerate(waiting, 1)]

    def _pending(self, pick: Data, number: int, units: float, unbooked: float, held: float) -> Data:
        cart, order = self._carts.get(number, {}), self._orders.get(pick["order"], (0, {}))[1]
        return pick | {
            "period": 0,
            "at": cart.get("back_at", self._now),
            "type": "picked",
            "location": _place(pick),
            "quantity": units,
            "pallet": pick.get("pallet", pick["order"]),
            "cart": number,
            "picker": cart.get("picker", ""),
            "row": _row_key(pick),
            "unbooked": unbooked,
            "held": held,
            "line_gone_at": self._now if order.get("is_added") or not unbooked else None,
            "is_watched": True,
        }

    def _store_carts(self) -> None:
        carts, picks = [], []
        for number, cart in self._carts.items():
            listed = cart["list"]["cart"]
            names = {"cart_id": listed.get("id"), "group_name": listed.get("group")}
            more = {"picker_number": listed.get("picker"), "rules": cart["handed_in"], "struck": []}
            carts.append(listed | cart | names | more)
            short, found = _short_by_pick(cart), cart["list"].get("found")
            for position, pick in enumerate(listed["picks"]):
                row = pick | {"cart": number, "position": position, "row": _row_key(pick)}
                row["pallet"] = pick.get("pallet", pick["order"])
                if found is not None:
                    take = {
                        "row": row["row"],
                        "location": _place(pick),
                        "quantity": found[position],
                    }
                    row["taken"] = [take | {"lot": pick.get("lot")}] if found[position] else []
                    row |= {"found": found[position], "short": short[position]}
                picks.append(row)
        self._insert("book_carts", carts)
        self._insert("book_picks", picks)

    def _store_stock(self, held: Counter[tuple[str, str]]) -> None:
        skus, rows = [], dict[tuple[str, str], Data]()
        for name, sku in self._records["sku"].items():
            skus.append(sku | {"sku": name, "digest": "" if sku.get("rows") else None})
            empty = {_shelf(one) for one in sku.get("empty", ())}
            for row in sku.get("rows", ()):
                task = "count" if _shelf(row) in empty else None
                same = rows.setdefault((name, _row_key(row)), row | {"quantity": 0, "task": task})
                same["quantity"] = round(same["quantity"] + row["quantity"], 3)
        for cart in self._carts.values():
            for pick in cart["list"]["cart"]["picks"]:
                if held[key := (pick["sku"], _row_key(pick))]:
                    rows.setdefault(key, pick | {"quantity": 0, "gone_at": self._now})
        self._insert("book_skus", skus)
        self._insert(
            "book_stock",
            [row | {"key": key[1], "held": round(held[key], 3)} for key, row in rows.items()],
        )

    def _store_plan_and_alerts(self) -> None:
        records = self._records
        planned, lists = [], []
        for key, one in records["planned"].items():
            cart = records["pick_list"][key]["cart"]
            has_begun = "round" in self._orders[cart["orders"][0]][1]
            number = one.get("round") and one["round"] * (1 if has_begun else -1)
            due = {order: one["orders"].get(order) for order in cart["orders"]}
            planned.append(one | {"picks": len(cart["picks"]), "round": number, "orders": due})
            lists.append({"turn": one["turn"], "cart": cart})
        self._insert("book_planned_carts", planned)
        self._insert("book_planned_lists", lists)
        alerts = records["alert"].items()
        self._insert(
            "book_alerts", [one | {"id": key, "code": one["alert"]["code"]} for key, one in alerts]
        )
        for export in records["export"].values():
            notes = _plain(export["notes"])
            self._insert(
                "book_exports", [{"lacking_skus": []} | export | {"key": 0, "notes": notes}]
            )

    def _insert(self, name: str, rows: list[Data]) -> None:
        """Insert what the table has columns for. A number or flag that a row lacks is 0."""
        table = self._tables[name]

        def value_of(row: Data, column: sa.Column[Any]) -> object:
            value = self._id if column.name == "books" else row.get(column.name)
            if value is None:
                return None if column.nullable else 0
            if isinstance(column.type, sa.Date):
                return date.fromisoformat(str(value))
            return json.dumps(value) if isinstance(value, list | dict) else value

        if rows:
            values = [{column.name: value_of(row, column) for column in table.c} for row in rows]
            op.get_bind().execute(table.insert(), values)


def _order(order: Data, period: int, now: float) -> Data:
    accounts, why = _accounts(order), order.get("why_stuck")
    fault = why["facts"]["fault"] if why and why["code"] == "set_aside" else None
    state = order["stored_as"].split()[-1]
    is_listed = (fault or any(one["shown"] for one in accounts.values())) and not order["is_added"]
    has_left = any(line["left"] for one in accounts.values() for line in one["lines"])
    is_awaited = has_left and not (why or order["is_cancelled"])
    is_in_doubt = any(one["booked"] + one["shown"] > one["wanted"] for one in accounts.values())
    return order | {
        "order_id": order["key"],
        "period": period,
        "seen_at": now,
        "accounts": accounts,
        "digest": "" if is_listed else None,
        "group_name": order.get("group"),
        "overruled": [],
        "fault": fault,
        "why_stuck": None if fault else why,
        "carts_out": len(order["carts_out"]),
        "missed": order["due"] if order.get("due", inf) < order.get("back_at", 0) else None,
        "surplus": [],
        "state": state,
        "is_listed": True if is_listed else None,
        "awaited_by": order.get("named_pallet") if is_awaited else None,
        "concern": True if is_in_doubt else None,
    }


def _accounts(order: Data) -> dict[str, Data]:
    """A line kept the most that any export had shown. Now one account serves all lines of a sku."""
    by_sku = defaultdict(list)
    for line in order["lines"]:
        left = max(0, min(line["shown"], round(line["most"] - line["handed"], 3)))
        by_sku[line["sku"]].append(line | {"left": left})
    accounts = {}
    for sku, lines in by_sku.items():
        total = {
            name: sum(line[name] for line in lines)
            for name in ("shown", "handed", "out", "booked", "left")
        }
        current = [line for line in lines if line["shown"]] or lines
        wanted = sum(line["most"] if line in current else line["handed"] for line in lines)
        if total["shown"]:
            left = total["left"]
            wanted = total["handed"] + left if left else min(wanted, total["handed"])
            total["booked"] = max(total["booked"], min(total["handed"], wanted - total["shown"]))
        account: Data = {
            name: round(units, 3) for name, units in (total | {"wanted": wanted}).items()
        }
        del account["left"]
        kept = "line_id", "lot", "kit", "shelf_days", "left"
        account["lines"] = [
            {name: line.get(name) for name in kept} | {"quantity": line["shown"] or line["most"]}
            for line in current
        ]
        accounts[sku] = account | {"unit": current[0].get("unit")}
    return accounts


def _plain(notes: list[Data] | None) -> list[Data]:
    """Facts that nest too deeply to be read back become text, as they did in stored jobs."""
    is_plain = context.script.get_revision("0008").module._is_plain
    return [
        note
        if is_plain(note.get("facts"), 20)
        else note | {"facts": {"json": json.dumps(note["facts"])}}
        for note in notes or ()
    ]


def _short_by_pick(cart: Data) -> list[float]:
    picks, found = cart["list"]["cart"]["picks"], cart["list"].get("found")
    short = [0.0] * len(picks)
    for one in cart.get("short", ()):
        units = one["quantity"]
        for at, pick in reversed(list(enumerate(picks))):
            is_meant = (one["bin"], one["sku"]) == (pick["bin"], pick["sku"])
            if is_meant and one.get("location") in (None, _place(pick)):
                taken = min(units, round(pick["quantity"] - found[at] - short[at], 3))
                short[at], units = short[at] + taken, round(units - taken, 3)
    return short


def _place(spot: Data) -> str:
    return str(spot.get("location") or f"{spot['aisle']} · {round(spot['y'], 2):g}")


def _shelf(spot: Data) -> tuple[Any, ...]:
    return tuple(spot.get(name) for name in ("sku", "aisle", "y", "location", "zone"))


def _row_key(spot: Data) -> str:
    names = "location", "aisle", "y", "zone", "lot", "expires", "received"
    return json.dumps([spot.get(name) for name in names], separators=(",", ":"), ensure_ascii=False)
