"""Requests, results, snapshots and callbacks in today's form, and a line's disabled places.

What was stored keeps all that it had, and gains what a reader no longer makes up for.
"""

import json
from collections.abc import Iterator
from hashlib import blake2b
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

Data = dict[str, Any]

_PAGE = 20
_NESTING = 20
_PLAN_IDS = "pickline:plan:"
_NEW_IN_SNAPSHOT: Data = {
    "pallet_bins": None,
    "unique_bins": False,
    "disabled": [],
    "just_closed": [],
    "has_shift": False,
}
_NOTHING_EXPECTED: Data = {"bins": [], "came": [[], []], "excused": []}
_NEWEST_EVENT_GETS_THE_POSITION = """
    UPDATE events SET stream_id = (SELECT stream_position FROM lines WHERE name = events.line)
    WHERE (line, number) IN (SELECT name, events FROM lines) AND stream_id IS NULL"""


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        # Converting one large result may take longer than a transaction may otherwise idle.
        op.execute("SET LOCAL idle_in_transaction_session_timeout = 0")
    op.drop_index("ix_jobs_follows", "jobs")
    disabled = sa.Column("disabled_places", sa.Text, nullable=False, server_default=sa.text("'[]'"))
    op.add_column("lines", disabled)
    op.execute(_NEWEST_EVENT_GETS_THE_POSITION)
    _convert_snapshots()
    _convert_canvases()
    _rename_events_of_plans()
    _convert_requests()
    _convert_results()


def _documents(table: str, key: str, column: str, where: str = "1 = 1") -> Iterator[Any]:
    """Iterate over keys and JSON texts, with only a few in memory at a time."""
    page = sa.text(f"""
        SELECT {key}, CAST({column} AS text) FROM {table}
        WHERE {key} > :last AND {column} IS NOT NULL AND ({where}) ORDER BY {key} LIMIT {_PAGE}""")
    last = ""
    while rows := op.get_bind().execute(page, {"last": last}).all():
        yield from rows
        last = rows[-1][0]


def _store(table: str, key: str, column: str, row: str, data: object) -> None:
    value = "CAST(:text AS json)" if op.get_bind().dialect.name == "postgresql" else ":text"
    statement = sa.text(f"UPDATE {table} SET {column} = {value} WHERE {key} = :row")
    op.get_bind().execute(statement, {"row": row, "text": json.dumps(data, separators=(",", ":"))})


def _fetch(query: str, **values: object) -> list[Any]:
    return list(op.get_bind().execute(sa.text(query), values))


def _convert_snapshots() -> None:
    for column in ("state", "pruned_state"):
        for line, text in _documents("line_snapshots", "line", column):
            if state := json.loads(text):
                state["expected"] = _NOTHING_EXPECTED | state.get("expected", {})
                _store("line_snapshots", "line", column, line, _NEW_IN_SNAPSHOT | state)


def _convert_canvases() -> None:
    """A canvas is one JSON string, which holds Kombu's JSON."""
    for job, text in _documents("callbacks", "job_id", "canvas"):
        if not text.startswith('"'):
            _store("callbacks", "job_id", "canvas", job, text)


def _rename_events_of_plans() -> None:
    """An open line goes on knowing the plans that it has had, by their bins and goods."""

    def prefix(opening: int, text: str) -> str:
        return _PLAN_IDS + blake2b(f"{opening} {text}".encode(), digest_size=10).hexdigest()

    length = len(prefix(0, ""))
    had = _fetch(
        f"""SELECT DISTINCT name, opened_after, substr(event_id, 1, {length})
        FROM lines JOIN events ON line = name AND number > opened_after
        WHERE status = 'open' AND event_id LIKE :plans""",
        plans=f"{_PLAN_IDS}%",
    )
    openings, known = {(line, opening) for line, opening, _ in had}, set(map(tuple, had))
    of_plans = "EXISTS (SELECT 1 FROM jobs WHERE id = job_id AND kind = 'plan')"
    renaming = sa.text(f"""
        UPDATE events SET event_id = :new || substr(event_id, {length + 1})
        WHERE line = :line AND event_id LIKE :old""")
    for _, text in _documents("results", "job_id", "result", of_plans) if had else ():
        for line, opening in openings:
            if (line, opening, old := prefix(opening, text)) in known:
                new = prefix(opening, _bins_and_goods(json.loads(text)))
                # Of two plans that are now one, the first stands for both.
                if (line, opening, new) not in known:
                    known.add((line, opening, new))
                    op.get_bind().execute(renaming, {"line": line, "old": f"{old}%", "new": new})


def _bins_and_goods(plan: Data) -> str:
    picks = (pick for cart in plan["carts"] for pick in cart["picks"])
    rows = [[one["bin"], one["pallet"]] for one in plan["bins"]]
    rows += [[pick["bin"], pick["order"], pick["sku"]] for pick in picks]
    return json.dumps(rows, separators=(",", ":"), ensure_ascii=False)


def _convert_requests() -> None:
    """A request from a Celery message is stored as it came, so it may have any shape."""
    zoned = {
        (name, version)
        for name, version, text in _fetch(
            "SELECT name, version, CAST(definition AS text) FROM sites"
        )
        if json.loads(text).get("zones")
    }
    may_change = "kind IN ('batch', 'plan') OR CAST(request AS text) LIKE '%notes%'"
    for instance, text in _documents("instances", "id", "request", may_change):
        if not isinstance(request := json.loads(text), dict):
            continue
        of_job = "SELECT kind, finished_at, job_id FROM jobs LEFT JOIN results ON job_id = id"
        changes = _notes_of_request(request)
        for kind, finished_at, solved in _fetch(f"{of_job} WHERE instance_id = :id", id=instance):
            if kind == "batch" and solved:
                site = str(request.get("site")), request.get("site_version")
                changes |= {"zones": {}} if site in zoned else {}
            elif kind == "plan" and not finished_at and (start := _start_of_shift(request)):
                del request["after"]
                changes["start_from"] = start
        if changes:
            _store("instances", "id", "request", instance, request | changes)


def _notes_of_request(request: Data) -> Data:
    """A question gets its code, and facts that could not be read back become JSON text."""
    notes, coded = request.get("notes"), request.get("coded_notes")
    if coded is None and isinstance(notes, list):
        asked = [text for text in notes if str(text).startswith("Question: ")]
        questions = [_uncoded_note(text) | {"is_question": True} for text in asked]
        return {"coded_notes": questions} if questions else {}
    if not isinstance(coded, list):
        return {}
    plain = [_plain_note(note) if isinstance(note, dict) else note for note in coded]
    return {} if plain == coded else {"coded_notes": plain}


def _plain_note(note: Data) -> Data:
    if not _is_plain(note.get("facts"), _NESTING):
        note = note | {"facts": {"json": json.dumps(note["facts"])}}
    texts = {name: text for name, text in note.items() if isinstance(text, str)}
    return note | {name: text.replace("\0", "\\0") for name, text in texts.items()}


def _is_plain(value: object, levels: int) -> bool:
    if isinstance(value, dict | list):
        inner = [*value, *value.values()] if isinstance(value, dict) else value
        return all(levels and _is_plain(one, levels - 1) for one in inner)
    return abs(value) < 1e300 if isinstance(value, int | float) else "\0" not in str(value)


def _start_of_shift(request: Data) -> Data | None:
    """A shift gave its start as a plan with no wave and no reason, which no solver ever gave."""
    after = request.get("after")
    plan = after.get("plan") if isinstance(after, dict) and after.get("started") == [] else None
    wave = plan.get("wave") if isinstance(plan, dict) else None
    if not (after and plan and isinstance(wave, dict)):
        return None
    if wave.get("status") != "unknown" or wave.get("reason"):
        return None
    rounds = after.get("at_wall", [])
    return {
        "carts": [{"picks": one["picks"], "round": one.get("round")} for one in plan["carts"]],
        "rounds": rounds,
        "last_round": max((one["number"] for one in rounds), default=0),
        "pallets": [one["pallet"] for one in plan["bins"] if one["bin"].startswith("begun ")],
    }


def _convert_results() -> None:
    of_carts = "EXISTS (SELECT 1 FROM jobs WHERE id = job_id AND kind IN ('wave', 'batch', 'plan'))"
    may_change = f"{of_carts} OR CAST(result AS text) LIKE '%notes%'"
    for job, text in _documents("results", "job_id", "result", may_change):
        result = json.loads(text)
        _add_codes(result)
        if "wave" in result:
            _add_codes(result["wave"])
            _number_carts(result["carts"])
            _add_pallets([*result["carts"], *result.get("after", {}).get("under_way", ())])
        if "batches" in result:
            _number_carts(result["batches"])
            _add_picks(job, [cart for cart in result["batches"] if "picks" not in cart])
        if result != json.loads(text):
            _store("results", "job_id", "result", job, result)


def _add_codes(result: Data) -> None:
    """Texts are derived from codes, so one that has none gets a code that holds it."""
    if result.get("notes") and not result.get("coded_notes"):
        result["coded_notes"] = list(map(_uncoded_note, result["notes"]))
    if result.get("left_over") and not result.get("why_left_over"):
        texts = result["left_over"].items()
        result["why_left_over"] = {order: _uncoded_reason(text) for order, text in texts}
    is_wave = "upper_bound" in result
    if is_wave and result.get("reason") and not result.get("why"):
        result["why"] = _uncoded_reason(result["reason"])


def _uncoded_note(text: str) -> Data:
    return {"code": "uncoded", "text": text, "facts": {}, "is_question": False}


def _uncoded_reason(text: str) -> Data:
    return {"code": "uncoded", "facts": {"text": text}}


def _number_carts(carts: list[Data]) -> None:
    for number, cart in enumerate(carts, 1):
        cart.setdefault("number", number)


def _add_pallets(carts: list[Data]) -> None:
    for pick in (pick for cart in carts for pick in cart["picks"]):
        pick.setdefault("pallet", pick["order"])


def _add_picks(job: str, carts: list[Data]) -> None:
    """Such a cart has only its picks' ids. Each of its orders is whole, and is one bin."""
    if not carts:
        return
    of_job = "SELECT CAST(request AS text) FROM instances i JOIN jobs j ON instance_id = i.id"
    [(text,)] = _fetch(f"{of_job} WHERE j.id = :job", job=job)
    orders = json.loads(text)["orders"].items()
    given = {(order, str(pick["id"])): pick for order, picks in orders for pick in picks}
    for cart in carts:
        bins = {order: f"C{cart['number']}-{turn}" for turn, order in enumerate(cart["orders"], 1)}
        cart["picks"] = [
            {
                "order": order,
                "id": name,
                "aisle": str(given[order, name]["aisle"]),
                "y": given[order, name]["y"],
                "quantity": int(given[order, name].get("quantity", 1)),
                "bin": bins[order],
            }
            for order, name in zip(cart["sequence_orders"], cart["sequence"], strict=True)
        ]
