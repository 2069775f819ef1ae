"""Which columns name the goods, their lots and their sizes."""

from itertools import product

import pyarrow.compute as pc

from pickline.formats.reading.applying.skus import VARIANTS
from pickline.formats.reading.matching.candidates import Candidates
from pickline.formats.reading.words import plain


def take_skus(every: dict[str, Candidates]) -> None:
    """Codes come before names. Of several, the first that both tables share is taken."""
    main, *others = every.values()
    if "sku" not in main.table.fields:
        return
    for other in others:
        pairs = sorted(product(enumerate(_options(main)), enumerate(_options(other))), key=_rank)
        shared = (
            (here, there)
            for (_, here), (_, there) in pairs
            if len(pairs) > 1 and _share_a_sku(main, here, other, there)
        )
        if pair := next(shared, None):
            main.set("sku", pair[:1])
            other.set("sku", pair[1:])
    for one in every.values():
        known, options = one.table.purpose.skus, _options(one)
        if known and len(options) > 1:
            one.set("sku", [at for at in options if _names_any(one, at, known)][:1])
        one.take("sku", "sku", "sku_name")
        one.table.variants = {role: one.free(role) for role in VARIANTS}


def take_pick_ids(picks: Candidates) -> None:
    """A size or a colour that tells goods apart joins the sku. The sku may be the pick's id too."""
    rules = picks.rules
    for at in picks.free(*VARIANTS) if rules.of("sku") else ():
        if picks.sheet.splits(at, rules.of("sku")[0]):
            rules.columns["sku"] = [*rules.of("sku"), at]
    own = [at for at in picks.free("id") if picks.roles["id"][at] < 2]
    has_code_alone = rules.of("location") and not rules.of("aisle")
    others = (
        columns
        for columns in (rules.of("sku"), rules.of("location"))
        if columns and (picks.has(columns[0], "id") or "sku" in rules.named or has_code_alone)
    )
    picks.set("id", own[:1] or next(others, []))


def take_lots(every: dict[str, Candidates]) -> None:
    """An order's lot counts if the stock has lots. Its bare "batch" may be a wave's number."""
    orders, stock = every.get("orders"), every.get("stock")
    for role in ("serial", "lot") if orders else ():
        assert orders is not None
        if not stock or stock.rules.of("lot") or stock.free(role) or not orders.is_open("lot"):
            is_open = orders.is_open("lot")
            clear = [at for at, rank in orders.roles.get(role, {}).items() if rank == 0]
            lots = orders.take("lot", role, fits=clear.__contains__ if is_open else None)
            if stock and lots and orders.has(lots[0], role):
                stock.take("lot", role)
    if stock:
        stock.take("lot")
        stock.spare(stock.free("lot"))


def take_parts(items: Candidates) -> None:
    """Without a quantity and another column of skus, a "part" is the sku itself."""
    has_kits = set(items.having("kit", "sku")) - set(items.having("part"))
    if has_kits and items.free("part_quantity") and items.take("part"):
        items.take("sku", "kit")


def take_measure(one: Candidates, measure: str, is_needed: bool) -> None:
    """A plain "weight" may be a unit's or a line's, which is asked if a limit rests on it."""
    table, sheet, of_line = one.table, one.sheet, f"line_{measure}"
    every = one.free(f"unit_{measure}", measure, of_line)
    one.spare(every)
    if not (one.is_open(measure) and one.is_open(of_line)):
        return
    is_limited = is_needed and table.purpose.limits(measure)
    sku = one.rules.first("sku")

    def is_for_a_unit(at: int) -> bool:
        """So it is under pickline's own header, unless one sku has several."""
        if one.has(at, f"unit_{measure}") or table.name == "items" or one.has_own_headers:
            return True
        is_in_doubt = is_limited and sku is not None and sheet.splits(at, sku)
        return plain(sheet.headers[at]) == measure and not is_in_doubt

    numeric = one.free(f"unit_{measure}", measure, fits=sheet.is_numeric)
    found = one.set(measure, list(filter(is_for_a_unit, numeric))[:1])
    # In picks, a weight changes what the capacity counts, so only a plain one is taken.
    if not found and table.name != "picks":
        found = one.set(of_line, one.free(of_line, fits=sheet.is_numeric)[:1])
    for at in one.free(measure, of_line, fits=sheet.is_numeric)[:1] if not found else ():
        choices = [
            table.naming("For one unit", measure, at),
            table.naming("For the whole line", of_line, at),
            table.naming("Do not read it", measure),
        ]
        if is_limited:
            text = f"Is {sheet.label(at)!r} the {measure} of one unit, or of the whole line?"
            table.ask("unit_or_line", at, text, choices)
    for at in one.free(f"{measure}_unit")[:1] if found and is_limited else ():
        if len(set(sheet[at].values) - {None}) > 1:
            shown, _ = table.counted(at, sheet[at])
            text = (
                f"{sheet.label(at)!r} has {shown}, and a limit needs each {measure} in one unit. "
                "Give them so in a table of items, and pass these over."
            )
            table.ask("mixed_units", at, text, [table.ignoring(found[0], "Pass these over")])


def _options(one: Candidates) -> list[int]:
    return one.free("sku", "sku_name") if one.is_open("sku") else one.rules.of("sku")[:1]


def _rank(pair: tuple[tuple[int, int], tuple[int, int]]) -> int:
    return pair[0][0] + pair[1][0]


def _share_a_sku(one: Candidates, here: int, other: Candidates, there: int) -> bool:
    ours, theirs = one.sheet.likenesses(here).dictionary, other.sheet.likenesses(there).dictionary
    return bool(pc.any(pc.is_in(theirs, ours.filter(pc.not_equal(ours, "")))).as_py())


def _names_any(one: Candidates, at: int, skus: frozenset[str]) -> bool:
    return bool((one.sheet.may_name(at, skus) & ~one.sheet.is_blank(at)).any())
