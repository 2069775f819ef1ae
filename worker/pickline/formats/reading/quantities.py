"""How many units a row wants or holds, from whichever columns say so."""

import operator
import re
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from pickline.formats.reading.cells import EMPTY, Fault
from pickline.formats.reading.names import mentions_quantity, plain, says
from pickline.formats.reading.table import Table

Amounts = list[float | Fault]

_CURRENCY = re.compile(r"[$€£¥]|\b(USD|EUR|GBP|CHF|INR|CAD|AUD)\b")
_ASIDE = re.compile(
    "price|cost|value|amount|.balance|weight|volume|per|min|max|sold|reorder|date|days"
)
"""Words that make a header about a quantity, rather than the quantity itself."""
_STOCK_UNIT = re.compile("base|stock|bun|meins")
_VAGUE = "likely_quantity", "remark"
_CENTS = re.compile(r"-?[\d.,]*[.,]\d\d")


class Quantities(NamedTuple):
    amounts: Amounts
    units: list[str | None] | None = None
    """Each row's unit of measure, unless all are known to be the stock's own."""


def wanted(table: Table, required: bool) -> Quantities | None:
    """What is still to pick, in the stock's unit."""
    if (named := table.named("quantity")) is not None:
        return _named(table, named, required)
    return _guess_wanted(table, required)


def held(table: Table) -> Quantities | None:
    """What may be picked."""
    if (named := table.named("quantity")) is not None:
        return _named(table, named, True)
    return _guess_held(table)


def _guess_wanted(table: Table, required: bool) -> Quantities | None:
    if (at := _best(table, "open_base")) is not None:
        return Quantities(_taken(table, at))
    # With no sign of other units, a "stock quantity" is more likely what the stock holds.
    has_units = table.candidates("unit") or table.candidates("factor")
    base_roles = ["base", "stock_unit"] if has_units else ["base"]
    base = _best(table, *base_roles)
    at = _best(table, "open", "ordered", "base")
    if at is None:
        at = base
    if at is None:
        at = _last_resort(table, required, "on_hand", "available")
    if at is None:
        return None

    is_open = at in table.roles.get("open", ())
    ordered = _best(table, "ordered") if is_open and base is not None else at
    deductions = [] if is_open else _deductions(table, at)
    if base is not None and not (is_open or deductions):
        return Quantities(_taken(table, base))
    amounts = _taken(table, at)
    for columns in deductions:
        amounts = _less(table, amounts, columns)
    if base is None or ordered is None or base == at:
        return _in_stock_units(table, at, amounts)
    return _scaled(table, amounts, base, ordered)


def _scaled(table: Table, amounts: Amounts, base: int, per: int) -> Quantities:
    table.extend("quantity", f" × {table.headers[base]!r} ÷ {table.headers[per]!r}", base, per)
    table.settled_as |= {"base": [base], "per": [per]}
    shares = _each(
        lambda units, per_units: units / per_units if per_units else 0,
        table.numbers(base),
        table.numbers(per),
    )
    return Quantities(_each(operator.mul, amounts, shares))


def _deductions(table: Table, ordered: int) -> list[list[int]]:
    """Groups of columns, of each of which the largest counts: what was picked is shipped next."""
    groups = [table.candidates(role, table.is_numeric) for role in ("done", "cancelled_quantity")]
    for at in (at for group in groups for at in group if _could_be_yes_or_no(table, at)):
        pairs = zip(table.numbers(at), table.numbers(ordered, "."), strict=True)
        if any(done == 1 and units != 1 for done, units in pairs):
            header = table.headers[at]
            table.doubt(
                f"{header!r} could be a quantity, or a yes or no; settle it with "
                f"{table.naming('quantity', ordered)} {table.option('where', header, 1, '!=')}, "
                f"or rename it to {header + ' Qty'!r}"
            )
    return [group for group in groups if group]


def _guess_held(table: Table) -> Quantities | None:
    """The available, or else what is on hand less what is reserved."""
    if (free := _best(table, "available")) is not None:
        if _could_be_yes_or_no(table, free) and not table.candidates("reserved"):
            on_hand = _best(table, "on_hand")
            if on_hand is not None and not table.agree(free, on_hand, as_labels=False):
                table.ask_which("quantity", [free, on_hand])
        amounts = _taken(table, free)
        # Systems that convert units give what is available in the stock's own.
        is_converted = table.candidates("factor") or table.candidates("base")
        return Quantities(amounts) if is_converted else _in_stock_units(table, free, amounts)
    at = _best(table, "base", "on_hand")
    if at is None:
        at = _last_resort(table, True, "ordered")
    if at is None:
        return None
    amounts = _taken(table, at)
    blocked = table.candidates("blocked", lambda other: is_quantity(table, other))
    for other in (*table.candidates("reserved", table.is_numeric)[:1], *blocked):
        amounts = _less(table, amounts, [other])
    is_base = at in table.roles.get("base", ())
    return Quantities(amounts) if is_base else _in_stock_units(table, at, amounts)


def whole_lines(table: Table, units: Sequence[object]) -> Sequence[object]:
    """The units that a line's totals are for: all that were ordered, or are on hand."""
    if named := table.named("whole"):
        table.note("whole", named)
        return table.numbers(named[0])
    is_multiplied = "×" in table.reading.columns.get("quantity", "")
    for role in ("base",) if is_multiplied else ("base", "ordered", "on_hand"):
        ranks = table.roles.get(role, {})
        if (found := list(filter(table.is_numeric, ranks))) and table.named("quantity") is None:
            at = min(found, key=ranks.__getitem__)
            table.settled_as["whole"] = [at]
            return table.numbers(at)
    return units


def _could_be_yes_or_no(table: Table, at: int) -> bool:
    is_binary = set(map(str, table.distinct(at))) <= {"0", "1"}
    return is_binary and table.headers[at].isalpha() and not mentions_quantity(table.headers[at])


def is_quantity(table: Table, at: int) -> bool:
    """Rather than a yes or no."""
    more = any(isinstance(number, float) and number > 1 for number in set(table.numbers(at, ".")))
    return more or (mentions_quantity(table.headers[at]) and table.is_numeric(at))


def is_counted_out(table: Table, at: int) -> bool:
    """Whether it counts units that are on hand, and that the available quantity leaves out."""
    free = table.first["quantity"]
    totals = list(table.roles.get("on_hand", ()))
    if free not in table.roles.get("available", ()) or not totals:
        return False
    rows = zip(*(table.numbers(one, ".") for one in (at, free, totals[0])), strict=True)
    for counted, available, on_hand in rows:
        if counted in (0, EMPTY):
            continue
        if isinstance(counted, Fault) or isinstance(available, Fault) or isinstance(on_hand, Fault):
            return False
        if available + counted > on_hand:
            return False
    return True


def _best(table: Table, *roles: str) -> int | None:
    """For the first of these roles that some column of numbers has."""

    def fits(at: int) -> bool:
        return table.is_numeric(at) and not _CURRENCY.search(table.headers[at])

    found = (table.best(role, "quantity", fits) for role in roles)
    return next((at for at in found if at is not None), None)


def _named(table: Table, named: list[int], required: bool) -> Quantities | None:
    if len(named) > 1:
        table.ask_which("quantity", named)
    elif not named and required:
        table.ask_for("quantity")
    if not named:
        return None
    table.note("quantity", named[:1])
    amounts = _less_named(table, table.numbers(named[0]))
    if (base := table.named("base")) and (per := table.named("per")):
        return _scaled(table, amounts, base[0], per[0])
    units = _units(table) if table.named("unit") else None
    if factor := table.named("factor") or table.named("pack_size"):
        return _converted(table, amounts, factor[0], units if table.named("pack_size") else None)
    return Quantities(amounts, units)


def _less_named(table: Table, amounts: Amounts) -> Amounts:
    """Each `less` comes off, and the largest `done`."""
    for at in table.named("less") or ():
        amounts = _less(table, amounts, [at])
    if done := table.named("done"):
        amounts = _less(table, amounts, done)
    return amounts


def _taken(table: Table, at: int) -> Amounts:
    table.note("quantity", [at])
    amounts = _less_named(table, table.numbers(at))
    for other in _unknown(table):
        if not table.agree(at, other, as_labels=False):
            less = f"{table.naming('quantity', at)} {table.naming('less', other)}"
            table.ask_which("quantity", [other, at], f", or subtract it with {less}")
    return amounts


def _mentioning(table: Table) -> list[int]:
    return [
        at
        for at in table.free()
        if mentions_quantity(table.headers[at]) and table.is_numeric(at) and not table.is_judged(at)
    ]


def _unknown(table: Table) -> list[int]:
    """Columns that seem to be quantities, and are none that is known."""
    hinted = table.candidates("likely_quantity", table.is_numeric)
    known = {at for role, ranks in table.roles.items() if role not in _VAGUE for at in ranks}
    # A bare "balance" is known, but only as what a stock holds.
    known -= {
        at for at in hinted if table.name != "stock" and plain(table.headers[at]) == "balance"
    }
    found = dict.fromkeys([*_mentioning(table), *hinted])
    return [at for at in found if at not in known and not _ASIDE.search(plain(table.headers[at]))]


def _last_resort(table: Table, required: bool, *roles: str) -> int | None:
    """Packs, a name from the other side's tables, or an "amount" that is no money; or else ask."""
    unknown = _unknown(table)
    amounts = table.candidates("amount")
    likely = [*unknown, *_mentioning(table)]
    if not unknown:
        may_count_packs = required or table.candidates("pack_size")
        at = _best(table, "packs", *roles) if may_count_packs else _best(table, *roles)
        if at is not None:
            return at
    if not likely:
        if amounts and not _is_money(table, amounts[0]):
            return amounts[0]
        # A column with the right name and no numbers is taken, so that its rows say what is wrong.
        for at in (at for role in ("ordered", "open", *roles) for at in table.candidates(role)):
            if not any(says(cell, "each") for cell in table.distinct(at)):
                return at
    likely = list(dict.fromkeys([*likely, *table.candidates("packs", table.is_numeric), *amounts]))
    if required or likely:
        table.ask_for("quantity", likely, "" if required else "to count each row as one unit")
    return None


def _is_money(table: Table, at: int) -> bool:
    texts = [str(cell) for cell in table.distinct(at)]
    if table.candidates("money") or any(map(_CURRENCY.search, (table.headers[at], *texts))):
        return True
    has_fractions = any(isinstance(cell, float) and cell % 1 for cell in table.distinct(at))
    return has_fractions or any(map(_CENTS.fullmatch, texts))


def _in_stock_units(table: Table, at: int, amounts: Amounts) -> Quantities:
    factor = table.best("factor", "quantity", table.is_numeric)
    units = None
    in_packs = at in table.roles.get("packs", ())
    if factor is None:
        units = _units(table)
        if in_packs or any(says(unit, "pack") for unit in set(units or ())):
            factor = table.best("pack_size", "quantity", table.is_numeric)
    if factor is None:
        return Quantities(amounts, ["pack"] * len(amounts) if in_packs else units)
    return _converted(table, amounts, factor, None if in_packs else units, in_packs)


def _converted(
    table: Table,
    amounts: Amounts,
    factor: int,
    units: list[str | None] | None,
    in_packs: bool = False,
) -> Quantities:
    """With `units`, only the rows that are in packs are multiplied."""
    table.extend("quantity", f" × {table.headers[factor]!r}", factor)
    table.settled_as["pack_size" if units else "factor"] = [factor]
    factors = table.numbers(factor)
    if units:
        by_unit = zip(factors, units, strict=True)
        factors = [size if says(unit, "pack") else 1 for size, unit in by_unit]
    elif not in_packs:
        factors = [
            1 if isinstance(one, Fault) and one.cause == EMPTY.cause else one for one in factors
        ]
    return Quantities(_each(operator.mul, amounts, factors))


def _units(table: Table) -> list[str | None] | None:
    """The sales unit comes before the stock unit, which the quantity may not be in."""
    columns = table.named("unit")
    if columns is None:
        found = table.candidates("unit", table.is_filled)
        found = [at for at in found if not table.is_numeric(at)]
        found.sort(key=lambda at: bool(_STOCK_UNIT.search(plain(table.headers[at]))))
        columns = found[:1]
    table.note("unit", columns)
    if not columns:
        return None
    names = {
        cell: "each" if says(cell, "each") else str(cell).lower()
        for cell in table.distinct(columns[0])
    }
    return list(map(names.get, table[columns[0]]))


def _less(table: Table, amounts: Amounts, columns: list[int]) -> Amounts:
    """The amounts less the largest of these columns. An empty cell counts as 0."""
    headers = " or ".join(repr(table.headers[at]) for at in columns)
    table.extend("quantity", f" less {headers}", *columns)
    table.settled_as.setdefault("done" if len(columns) > 1 else "less", []).extend(columns)
    most, *others = (table.numbers(at, blank=0.0) for at in columns)
    for numbers in others:
        most = _each(lambda one, other: max(abs(one), abs(other)), most, numbers)
    return _each(lambda units, gone: max(min(units, 0), units - abs(gone)), amounts, most)


def _each(join: Callable[[float, float], float], ones: Amounts, others: Amounts) -> Amounts:
    """Each different pair is worked out once."""

    @cache
    def joined(one: float | Fault, other: float | Fault) -> float | Fault:
        if isinstance(one, Fault):
            return one
        return other if isinstance(other, Fault) else join(one, other)

    return list(map(joined, ones, others))
