"""How many units a row wants or holds, from whichever columns say so."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pickline.formats.reading.cells import EMPTY, Fault
from pickline.formats.reading.names import mentions_quantity, plain, says
from pickline.formats.reading.table import Table

Amounts = list[float | Fault]

_CURRENCY = re.compile(r"[$€£¥]|\b(USD|EUR|GBP|CHF|INR|CAD|AUD)\b")
_CENTS = re.compile(r"-?[\d.,]*[.,]\d\d")


class Quantities(NamedTuple):
    amounts: Amounts
    units: list[str | None] | None = None
    """Each row's unit of measure, unless all are known to be the stock's own."""


def wanted(table: Table, required: bool) -> Quantities | None:
    """What is still to pick, in the stock's unit."""
    best = _chooser(table)
    if (named := table.named("quantity")) is not None:
        return _named(table, named, required)
    if (at := best("open_base")) is not None:
        return Quantities(_taken(table, at))
    has_units = table.candidates("unit") or table.candidates("factor")
    base = best("base")
    base = best("stock_unit") if base is None and has_units else base
    if (at := best("open")) is None and (at := best("ordered")) is None:
        at = base if base is not None else _last_resort(table, required, "on_hand", "available")
    if at is None:
        return None
    is_open = at in table.roles.get("open", ())
    ordered = best("ordered") if is_open and base is not None else at
    done = [] if is_open else table.candidates("done", table.is_numeric)
    gone = [] if is_open else table.candidates("cancelled_quantity", table.is_numeric)
    if base is not None and not (is_open or done or gone):
        return Quantities(_taken(table, base))
    amounts = _taken(table, at)
    # What was picked and then shipped stands in both columns.
    for some in filter(None, (done, gone)):
        amounts = _less(table, amounts, some)
    if base is None or ordered is None or base == at:
        return _in_stock_units(table, at, amounts)
    table.extend(
        "quantity", f" × {table.headers[base]!r} ÷ {table.headers[ordered]!r}", base, ordered
    )
    shares = _each(lambda a, b: a / b if b else 0, table.numbers(base), table.numbers(ordered))
    return Quantities(_each(lambda units, share: units * share, amounts, shares))


def held(table: Table) -> Quantities | None:
    """What may be picked: the available, or else what is on hand less what is reserved."""
    best = _chooser(table)
    if (named := table.named("quantity")) is not None:
        return _named(table, named, True)
    free, base = best("available"), best("base")
    if free is not None:
        if (
            set(map(str, table.distinct(free))) <= {"0", "1"}
            and plain(table.headers[free]) == "available"
        ):
            on_hand = best("on_hand")
            if (
                on_hand is not None
                and not table.candidates("reserved")
                and not table.agree(free, on_hand, False)
            ):
                table.ask_which("quantity", [free, on_hand])
        return Quantities(
            _taken(table, free), None if table.candidates("factor") else _units(table)
        )
    at = best("on_hand") if base is None else base
    if at is None and (at := _last_resort(table, True, "ordered")) is None:
        return None
    amounts = _taken(table, at)
    blocked = table.candidates("blocked", lambda other: is_quantity(table, other))
    for other in (*table.candidates("reserved", table.is_numeric)[:1], *blocked):
        amounts = _less(table, amounts, [other])
    return Quantities(amounts) if at == base else _in_stock_units(table, at, amounts)


def whole_lines(table: Table, units: Sequence[object]) -> Sequence[object]:
    """The units that a line's totals are for: all that were ordered, or are on hand."""
    roles = (
        ("base",)
        if "×" in table.reading.columns.get("quantity", "")
        else ("base", "ordered", "on_hand")
    )
    for role in roles if table.named("quantity") is None else ():
        ranks = table.roles.get(role, {})
        for at in sorted(filter(table.is_numeric, ranks), key=lambda at: ranks[at]):
            return table.numbers(at)
    return units


def is_quantity(table: Table, at: int) -> bool:
    """Rather than a yes or no."""
    more = any(isinstance(n, float) and n > 1 for n in set(table.numbers(at, ".")))
    return more or (mentions_quantity(table.headers[at]) and table.is_numeric(at))


def _chooser(table: Table) -> Callable[[str], int | None]:
    def fits(at: int) -> bool:
        return table.is_numeric(at) and not _CURRENCY.search(table.headers[at])

    return lambda role: table.best(role, "quantity", fits)


def _named(table: Table, named: list[int], required: bool) -> Quantities | None:
    if len(named) > 1:
        table.ask_which("quantity", named)
    elif not named and required:
        table.ask_for("quantity")
    table.note("quantity", named[:1])
    return Quantities(table.numbers(named[0])) if named else None


def _taken(table: Table, at: int) -> Amounts:
    table.note("quantity", [at])
    amounts = table.numbers(at)
    for other in _unknown(table):
        if not table.agree(at, other, as_labels=False):
            table.ask_which("quantity", [other, at])
    return amounts


def _unknown(table: Table) -> list[int]:
    """Columns that say they are quantities, and are none that is known."""
    known = {at for ranks in table.roles.values() for at in ranks}
    return [
        at
        for at in table.free()
        if at not in known
        and mentions_quantity(table.headers[at])
        and table.is_numeric(at)
        and not re.search(
            "price|cost|value|weight|volume|per|min|max|sold|order|date", plain(table.headers[at])
        )
    ]


def _last_resort(table: Table, required: bool, *roles: str) -> int | None:
    """Packs, or an "amount" that nothing shows to be money, or a name from the other side."""
    named = [at for role in ("ordered", "open", *roles) for at in table.candidates(role)]
    unknown = [
        at for at in table.free() if mentions_quantity(table.headers[at]) and table.is_numeric(at)
    ]
    amounts = table.candidates("amount")
    if not _unknown(table):
        for role in ("packs", *roles):
            if (at := table.best(role, "quantity", table.is_numeric)) is not None and (
                required or role != "packs" or table.candidates("pack_size")
            ):
                return at
        if not unknown and amounts and not _is_money(table, amounts[0]):
            return amounts[0]
        # A column with the right name and no numbers is taken, so that its rows say what is wrong.
        if named and not unknown and not any(says(c, "each") for c in table.distinct(named[0])):
            return named[0]
    likely = list(dict.fromkeys([*unknown, *table.candidates("packs", table.is_numeric), *amounts]))
    if required or likely:
        table.ask_for("quantity", likely)
    return None


def _is_money(table: Table, at: int) -> bool:
    texts = [str(cell) for cell in table.distinct(at)]
    if table.candidates("money") or any(map(_CURRENCY.search, (table.headers[at], *texts))):
        return True
    return any(map(_CENTS.fullmatch, texts)) or any(
        isinstance(n, float) and n % 1 for n in table.distinct(at)
    )


def _in_stock_units(table: Table, at: int, amounts: Amounts) -> Quantities:
    factor, units = table.best("factor", "quantity", table.is_numeric), None
    in_packs = at in table.roles.get("packs", ())
    if factor is None:
        units = _units(table)
        if in_packs or any(says(unit, "pack") for unit in set(units or ())):
            factor = table.best("pack_size", "quantity", table.is_numeric)
    if factor is None:
        return Quantities(amounts, ["pack"] * len(amounts) if in_packs else units)
    table.extend("quantity", f" × {table.headers[factor]!r}", factor)
    factors = [
        1 if isinstance(n, Fault) and n.cause == EMPTY.cause and not in_packs and not units else n
        for n in table.numbers(factor)
    ]
    if units and not in_packs:
        factors = [n if says(unit, "pack") else 1 for n, unit in zip(factors, units, strict=True)]
    return Quantities(_each(lambda packs, size: packs * size, amounts, factors))


def _units(table: Table) -> list[str | None] | None:
    """The sales unit comes before the stock unit, which the quantity may not be in."""
    columns = table.named("unit")
    if columns is None:
        found = table.candidates(
            "unit", lambda at: bool(table.distinct(at)) and not table.is_numeric(at)
        )
        columns = sorted(
            found, key=lambda at: bool(re.search("base|stock|bun|meins", plain(table.headers[at])))
        )[:1]
    table.note("unit", columns)
    if not columns:
        return None
    names = {
        cell: "each" if says(cell, "each") else str(cell).lower()
        for cell in table.distinct(columns[0])
    }
    return list(map(names.get, table[columns[0]]))


def _less(table: Table, amounts: Amounts, columns: list[int]) -> Amounts:
    """By the largest of these columns. An empty cell is none."""
    table.extend(
        "quantity", " less " + " or ".join(repr(table.headers[at]) for at in columns), *columns
    )
    most: Amounts = [0.0] * len(amounts)
    for at in columns:
        numbers = [
            0.0 if cell in (None, "-") else n
            for cell, n in zip(table[at], table.numbers(at), strict=True)
        ]
        most = _each(lambda one, other: max(one, abs(other)), most, numbers)
    return _each(lambda units, gone: max(min(units, 0), units - gone), amounts, most)


def _each(join: Callable[[float, float], float], ones: Amounts, others: Amounts) -> Amounts:
    return [
        one if isinstance(one, Fault) else other if isinstance(other, Fault) else join(one, other)
        for one, other in zip(ones, others, strict=True)
    ]
