"""Which columns say how much a row wants or holds."""

import re

from pickline.formats.reading import cells
from pickline.formats.reading.applying.quantities import is_pack
from pickline.formats.reading.columns import zipped
from pickline.formats.reading.matching.candidates import Candidates
from pickline_models.units import unit_named

_OPEN = "open_base", "open"
_IN_BASE = "open_base", "base", "stock_unit"
"""These quantities are in the stock's own unit, whichever unit the goods were ordered in."""


def take_wanted(one: Candidates) -> None:
    """Take what is open, or else what is ordered less what is done."""
    is_numeric = one.sheet.is_numeric
    if not (quantity := _take_quantity(one, *_OPEN, "ordered", "base")):
        return
    at = quantity[0]
    if one.rules.of("packs"):
        one.take("pack_size", fits=is_numeric)
    is_base = one.has(at, *_IN_BASE)
    # With no sign of other units, a "stock quantity" is more likely what the stock holds.
    has_units = one.having("unit", "factor")
    bases = one.free("base", "stock_unit" if has_units else "base", fits=is_numeric)
    ordered = one.free("ordered", fits=is_numeric)[:1]
    one.spare(one.free("stock_unit"))
    if one.has(at, *_OPEN):
        one.set("open", quantity)
        whole = one.set("whole", bases[:1] if is_base else ordered)
        _take_done(one, at, "booked")
        implied = one.free(*_OPEN, "base", "cancelled_quantity", "done")
        one.spare([*ordered, *(other for other in implied if not _may_be_a_flag(one, other))])
    else:
        whole = quantity
        _take_done(one, at, "done")
        cancelled = one.free("cancelled_quantity", fits=lambda other: _is_count(one, other, at))
        _take_all(one, "less", cancelled)
    if is_base:
        one.spare([*ordered, *one.free("factor")])
        take_unit(one, of_stock=True, only=True)
    elif whole and one.set("base", bases[:1]):
        one.set("per", whole)
        one.spare(bases)
    else:
        _take_conversion(one, at)


def take_held(one: Candidates) -> None:
    """Take what is available, or else what is on hand less what is blocked or reserved."""
    is_numeric = one.sheet.is_numeric
    roles = "available", "unrestricted", "base", "on_hand"
    if not (quantity := _take_quantity(one, *roles)):
        return
    at = quantity[0]
    if one.rules.of("packs"):
        one.take("pack_size", fits=is_numeric)
    totals = one.free("base", "on_hand", fits=is_numeric)
    blocked = one.free("blocked_quantity", fits=lambda other: _counts_stock(one, other))
    reserved = one.free("reserved", fits=is_numeric)
    one.take("reserved", fits=is_numeric)
    if one.has(at, "available"):
        one.set("open", quantity)
        one.set("whole", totals[:1])
        if not (blocked or one.having("reserved")):
            one.set("on_hand", totals[:1])
        if totals and not reserved and _is_binary(one, at) and "quantity" not in one.rules.named:
            one.require_agreement("quantity", at, totals[:1])
    if one.has(at, "available", "unrestricted"):
        one.spare([*blocked, *totals, *one.free("available", "unrestricted")])
    else:
        _take_all(one, "less", blocked)
        one.spare(totals if one.has(at, "base") else ())
    one.doubt(set(one.free("available", fits=is_numeric)) - one.spared)
    # Systems that convert units give what is available in the stock's own.
    if one.has(at, "base") or (one.has(at, "available") and one.having("base", "factor")):
        take_unit(one, of_stock=True, only=True)
    else:
        _take_conversion(one, at)


def take_unit(one: Candidates, of_stock: bool = False, only: bool = False) -> list[int]:
    """Of two units, take the sales unit or the stock's. With `only`, the other will not do."""
    found = one.free("unit", fits=lambda at: not one.sheet.is_numeric(at))
    liked = [at for at in found if one.hints(at, "stock_unit") == of_stock]
    return one.set("unit", (liked if only else liked or found)[:1])


def _take_quantity(one: Candidates, *roles: str) -> list[int]:
    """A column with the right name and no numbers comes last, so that its rows name the fault."""
    if not one.is_open("quantity"):
        # Where an "amount" is the quantity, the other amounts need not be money.
        if any(one.hints(at, "amount") for at in one.rules.of("quantity")):
            one.doubt(one.free("no_bearing", fits=lambda at: one.hints(at, "amount")))
        return one.take("quantity", *roles, fits=one.sheet.is_numeric)
    found = one.take("quantity", *roles, fits=one.sheet.is_numeric)
    if not found and one.free("pack_size", fits=one.sheet.is_numeric):
        found = one.take("quantity", "packs", fits=one.sheet.is_numeric)
    return found or one.take(
        "quantity", *roles, fits=lambda at: not one.has(at, "unit", "pickable")
    )


def _take_done(one: Candidates, quantity: int, field: str) -> None:
    """What is counted in another unit than the quantity cannot be subtracted from it."""
    is_base, unit = one.has(quantity, *_IN_BASE), _unit_in(one, quantity)
    has_two_units = bool(one.having("factor") or (one.having("base") and one.having("ordered")))
    empty = [at for at in one.having("done") if not one.is_filled(at) and one.hints(at, "quantity")]
    done = [at for at in one.free("done") if _is_count(one, at, quantity)] + empty
    done = [at for at in done if not unit or _unit_in(one, at) in (None, unit)]
    in_base = [at for at in done if one.hints(at, "stock_unit")]
    others = [at for at in done if at not in in_base]
    if is_base:
        _take_all(one, field, in_base if has_two_units else done)
    else:
        _take_all(one, field, others)
        _take_all(one, "done_base", in_base if field == "done" else [])


def _take_all(one: Candidates, field: str, columns: list[int]) -> None:
    """Add columns to those that a person has named, unless they have said that there are none."""
    if one.rules.columns.get(field) == []:
        one.displace(field, columns)
    elif new := [at for at in columns if at not in one.rules.taken | one.rules.ignore]:
        one.rules.columns[field] = [*one.rules.of(field), *new]


def _take_conversion(one: Candidates, quantity: int) -> None:
    if one.take("factor", fits=one.sheet.is_numeric):
        return
    if one.has(quantity, "packs"):
        one.set("packs", [quantity])
    units = [cell for at in take_unit(one) for cell in one.sheet[at].values]
    if one.rules.of("packs") or any(is_pack(str(unit)) for unit in units):
        one.take("pack_size", fits=one.sheet.is_numeric)


def _is_count(one: Candidates, at: int, quantity: int) -> bool:
    """Tell a count from a yes or no. A "Picked" of 1 beside a quantity of 4 could be either."""
    if not _may_be_a_flag(one, at):
        return True
    if not one.sheet.is_numeric(at) or at in one.rules.deciding:
        return False
    pairs = zipped(one.sheet[at], one.sheet[quantity]).values
    if all(cells.as_number(flag) != 1 or cells.as_number(units) == 1 for flag, units in pairs):
        return True
    table, name = one.table, one.sheet.name_of(at)
    field = "done" if one.has(at, "done") else "less"
    choices = [
        table.choice("A yes or no: leave out the rows with 1", where_not={name: ["1"]}),
        table.naming("A quantity: subtract it", field, *one.rules.of(field), at),
    ]
    table.ask("count_or_flag", at, f"{name!r} could be a quantity, or a yes or no.", choices)
    return False


def _may_be_a_flag(one: Candidates, at: int) -> bool:
    is_a_status = one.has(at, "finished", "cancelled", "held")
    has_no_numbers = not (one.sheet.is_numeric(at) or one.hints(at, "quantity"))
    return has_no_numbers or (is_a_status and _is_binary(one, at))


def _counts_stock(one: Candidates, at: int) -> bool:
    """Where it could be a yes or no, it is taken as one, which picks less."""
    is_surely = one.hints(at, "quantity") or one.hints(at, "always_a_count")
    is_a_flag = at in one.rules.values or _is_binary(one, at)
    return one.sheet.is_numeric(at) and (is_surely or not is_a_flag)


def _is_binary(one: Candidates, at: int) -> bool:
    texts = set(map(cells.text_of, one.sheet[at].values))
    return texts <= {"", "0", "1"} and not one.hints(at, "quantity")


def _unit_in(one: Candidates, at: int) -> str | None:
    """Find the unit in a header such as "Picked (kg)"."""
    unit = re.search(r"\((\w{1,3})\)", one.sheet.headers[at])
    return unit_named(unit[1]) if unit else None
