"""Which columns say how much a row wants or holds."""

import re
from math import ceil
from typing import Any

from pickline.formats.reading.applying.quantities import is_pack
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.headers import VAGUE_ROLES, hints
from pickline.formats.reading.words import plain, says
from pickline_models.units import unit_named

_CURRENCY = re.compile(r"[$€£¥]|\b(USD|EUR|GBP|CHF|INR|CAD|AUD)\b")
_CENTS = re.compile(r"-?[\d.,]*[.,]\d\d")
_LONG_NUMBER = re.compile(r"\d{6,}")


def take_wanted(draft: Draft, is_required: bool) -> None:
    """What is still to pick, in the stock's unit."""
    if draft.named("quantity") is None:
        _guess_wanted(draft, is_required)
    if draft.rules.first("quantity") in draft.with_role("open"):
        draft.set("open", draft.rules.of("quantity"))
    _finish(draft)


def take_held(draft: Draft) -> None:
    """What may be picked: the available, or else what is on hand less what is reserved."""
    if draft.named("quantity") is None:
        _guess_held(draft)
    _finish(draft)


def take_unit(draft: Draft, of_stock: bool = False) -> list[int]:
    """In orders and stock, the sales unit comes first, as the quantity may not be in the other."""
    sheet = draft.sheet
    found = draft.candidates("unit", lambda at: sheet.is_filled(at) and not sheet.is_numeric(at))
    found.sort(key=lambda at: hints(sheet.headers[at], "stock_unit") != of_stock)
    return draft.set("unit", found[:1])


def is_quantity(draft: Draft, at: int) -> bool:
    """Rather than a yes or no."""
    sheet = draft.sheet
    more = any(isinstance(number, float) and number > 1 for number in set(sheet.numbers(at)))
    return more or (hints(sheet.headers[at], "quantity") and sheet.is_numeric(at))


def is_money(draft: Draft, at: int) -> bool:
    cells = draft.sheet.distinct(at)
    texts = [str(cell) for cell in cells]
    if draft.candidates("money") or any(map(_CURRENCY.search, (draft.sheet.headers[at], *texts))):
        return True
    has_fractions = any(isinstance(cell, float) and cell % 1 for cell in cells)
    return has_fractions or any(map(_CENTS.fullmatch, texts))


def _guess_wanted(draft: Draft, is_required: bool) -> None:
    if (at := _best(draft, "open_base")) is not None:
        return _take(draft, at)
    # With no sign of other units, a "stock quantity" is more likely what the stock holds.
    has_units = draft.candidates("unit") or draft.candidates("factor")
    base = _best(draft, "base", "stock_unit") if has_units else _best(draft, "base")
    found = (_best(draft, "open", "ordered", "base"), base)
    at = next((one for one in found if one is not None), None)
    if at is None and (at := _last_resort(draft, is_required, "on_hand", "available")) is None:
        return None

    is_open = at in draft.with_role("open")
    ordered = _best(draft, "ordered") if is_open and base is not None else at
    deductions = {} if is_open else _deductions(draft, at, is_base=at == base)
    if base is not None and not is_open and deductions.keys() <= {"done_base"}:
        ordered = at = base
    _take(draft, at)
    for field, columns in deductions.items():
        draft.rules.columns[field] = [*draft.rules.of(field), *columns]
    if base is not None and ordered is not None and base != at:
        draft.set("base", [base])
        draft.set("per", [ordered])
    elif base != at or not has_units:
        _take_conversion(draft, at)
    return None


def _deductions(draft: Draft, ordered: int, is_base: bool) -> dict[str, list[int]]:
    sheet, remarks = draft.sheet, draft.remarks
    done = draft.candidates("done", sheet.is_numeric)
    cancelled = draft.candidates("cancelled_quantity", sheet.is_numeric)
    for at in (at for at in (*done, *cancelled) if _could_be_yes_or_no(draft, at)):
        pairs = zip(sheet.numbers(at), sheet.numbers(ordered), strict=True)
        if any(gone == 1 and units != 1 for gone, units in pairs):
            remarks.refuse(
                f"{sheet.headers[at]!r} could be a quantity, or a yes or no; settle it with "
                f"{remarks.naming('quantity', ordered)} {remarks.keeping(at, 1, '!=')}, "
                f"or rename it to {sheet.headers[at] + ' Qty'!r}"
            )
    own_unit = _unit_in(sheet.headers[ordered])
    done = [at for at in done if not own_unit or _unit_in(sheet.headers[at]) in (None, own_unit)]
    in_base = [at for at in done if hints(sheet.headers[at], "stock_unit") and not is_base]
    found = {
        "done": [at for at in done if at not in in_base],
        "done_base": in_base,
        "less": cancelled[:1],
    }
    return {field: columns for field, columns in found.items() if columns}


def _unit_in(header: str) -> str | None:
    """As in "Picked (kg)"."""
    unit = re.search(r"\((\w{1,5})\)", header)
    return unit_named(unit[1]) if unit else None


def _guess_held(draft: Draft) -> None:
    if (free := _best(draft, "available")) is not None:
        if _could_be_yes_or_no(draft, free) and not draft.candidates("reserved"):
            on_hand = _best(draft, "on_hand")
            if on_hand is not None and not draft.sheet.agree(free, on_hand, as_labels=False):
                draft.remarks.ask_which("quantity", [free, on_hand])
        _take(draft, free)
        # Systems that convert units give what is available in the stock's own.
        if not (draft.candidates("factor") or draft.candidates("base")):
            _take_conversion(draft, free)
        return
    at = _best(draft, "base", "on_hand")
    if at is None and (at := _last_resort(draft, True, "ordered")) is None:
        return
    _take(draft, at)
    reserved = draft.candidates("reserved", draft.sheet.is_numeric)[:1]
    blocked = draft.candidates("blocked", lambda other: is_quantity(draft, other))
    if reserved or blocked:
        draft.rules.columns["less"] = [*draft.rules.of("less"), *reserved, *blocked]
    if at not in draft.with_role("base"):
        _take_conversion(draft, at)


def _could_be_yes_or_no(draft: Draft, at: int) -> bool:
    header = draft.sheet.headers[at]
    is_binary = set(map(str, draft.sheet.distinct(at))) <= {"0", "1"}
    return is_binary and header.isalpha() and not hints(header, "quantity")


def _best(draft: Draft, *roles: str) -> int | None:
    """For the first of these roles that some column of numbers has."""
    sheet = draft.sheet

    def fits(at: int) -> bool:
        return sheet.is_numeric(at) and not _CURRENCY.search(sheet.headers[at])

    found = (draft.best(role, "quantity", fits) for role in roles)
    return next((at for at in found if at is not None), None)


def _take(draft: Draft, at: int) -> None:
    remarks = draft.remarks
    draft.set("quantity", [at])
    for other in _unknown(draft):
        if not draft.sheet.agree(at, other, as_labels=False):
            less = f"{remarks.naming('quantity', at)} {remarks.naming('less', other)}"
            remarks.ask_which("quantity", [other, at], f", or subtract it with {less}")


def _mentioning(draft: Draft) -> list[int]:
    sheet = draft.sheet
    return [
        at
        for at in draft.unjudged()
        if hints(sheet.headers[at], "quantity") and sheet.is_numeric(at)
    ]


def _unknown(draft: Draft) -> list[int]:
    """Columns that seem to be quantities, and are none that is known."""
    headers = draft.sheet.headers
    hinted = draft.candidates("likely_quantity", draft.sheet.is_numeric)
    known = set(draft.with_role(*(draft.roles.keys() - VAGUE_ROLES)))
    # A bare "balance" is known, but only as what a stock holds.
    if draft.table.name != "stock":
        known -= {at for at in hinted if plain(headers[at]) == "balance"}
    found = dict.fromkeys([*_mentioning(draft), *hinted])
    return [at for at in found if at not in known and not hints(headers[at], "about_a_quantity")]


def _last_resort(draft: Draft, is_required: bool, *roles: str) -> int | None:
    """Packs, a total that is no money, a name from the other side's tables, or an "amount"."""
    sheet = draft.sheet
    unknown = _unknown(draft)
    amounts = draft.candidates("amount")
    likely = [*unknown, *_mentioning(draft)]
    if not unknown:
        packs = _best(draft, "packs") if is_required or draft.candidates("pack_size") else None
        if packs is not None and not all(
            _LONG_NUMBER.match(str(one)) for one in sheet.distinct(packs)
        ):
            return packs
        if (other := _best(draft, *roles)) is not None:
            totals = [at for at in draft.unjudged() if says(sheet.headers[at], "total")]
            totals = [at for at in totals if sheet.is_numeric(at) and not is_money(draft, at)]
            return totals[0] if totals and draft.table.name != "stock" else other
    if not likely:
        if amounts and not is_money(draft, amounts[0]):
            return amounts[0]
        # A column with the right name and no numbers is taken, so that its rows say what is wrong.
        for at in (at for role in ("ordered", "open", *roles) for at in draft.candidates(role)):
            if not any(says(cell, "each") for cell in sheet.distinct(at)):
                return at
    nameless = [at for at in draft.unjudged() if at not in draft.with_role(*draft.roles)]
    others = list(filter(sheet.is_numeric, nameless)) if is_required else []
    likely = [*likely, *others, *draft.candidates("packs", sheet.is_numeric), *amounts]
    if is_required or likely:
        without = "" if is_required else "to count each row as one unit"
        draft.remarks.ask_for("quantity", list(dict.fromkeys(likely)), without)
    return None


def _take_conversion(draft: Draft, at: int) -> None:
    sheet = draft.sheet
    is_in_packs = at in draft.with_role("packs")
    if draft.take("factor", fits=sheet.is_numeric):
        return
    units = take_unit(draft)
    if is_in_packs:
        draft.set("packs", [at])
    elif units and any(is_pack(str(unit)) for unit in sheet.distinct(units[0])):
        draft.take("pack_size", fits=sheet.is_numeric)


def _finish(draft: Draft) -> None:
    """Whole packs may stand beside the loose units."""
    sheet, rules = draft.sheet, draft.rules
    if len(rules.of("quantity")) > 1:
        draft.remarks.ask_which("quantity", rules.of("quantity"))
    packs = draft.candidates("packs", sheet.is_numeric)[:1]
    sizes = draft.candidates("pack_size", sheet.is_numeric)[:1]
    is_guessed = draft.named("quantity") is None and rules.of("quantity")
    if is_guessed and packs and sizes and _are_loose(draft, rules.of("quantity") + packs + sizes):
        draft.set("packs", packs)
    if rules.of("packs"):
        draft.take("pack_size", fits=sheet.is_numeric)


def _are_loose(draft: Draft, columns: list[int]) -> bool:
    """Whether the units are what is left over from the packs, and not their total."""
    numbers = zip(*(draft.sheet.numbers(at, blank=0.0) for at in columns), strict=True)
    rows: list[Any] = [row for row in set(numbers) if set(map(type, row)) == {float} and row[2]]
    are_less_than_a_pack = all(units < size or size == 1 for units, _, size in rows)
    return are_less_than_a_pack and any(packs > ceil(units / size) for units, packs, size in rows)
