"""Which column names the goods, and whether it names them fully."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pickline.formats.reading.cells import Cell, Fault, as_id, is_number
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.table import Table

Skus = list[str | Fault]
VARIANTS = "size", "colour", "variant"

_VAGUE_ROLES = {"maybe_order", "likely_quantity", "remark"}
_CODE_AND_NAME = re.compile(r"\[([^\]]+)\] ")


class _Pair(NamedTuple):
    here: list[int]
    there: list[int]
    share: float
    is_name: bool
    rank: int

    @property
    def merit(self) -> tuple[bool, int, float]:
        """The least is the best."""
        return self.is_name, self.rank, -self.share


def sku_options(table: Table) -> list[list[int]]:
    if (named := table.named("sku")) is not None:
        return [named] if named else []
    return [[at] for role in ("sku", "sku_name") for at in table.candidates(role)]


def take_skus(orders: Table, stock: Table) -> tuple[list[int], list[int]] | None:
    """Codes before names, and among codes those that are found in the stock."""
    ours, theirs = sku_options(orders), sku_options(stock)
    pairs = [_pair(orders, here, stock, there) for here in ours for there in theirs]
    if not any(pair.share for pair in pairs):
        _ask_by_values(orders, ours, stock, theirs)
    for table, found in ((orders, ours), (stock, theirs)):
        if not found and not table.doubts:
            table.ask_for("sku")
    if not pairs:
        return None
    pairs = [pair for pair in pairs if pair.share and not pair.is_name] or pairs
    most = max(pair.share for pair in pairs)
    pairs = [pair for pair in pairs if 2 * pair.share >= most]
    best = min(pairs, key=lambda pair: pair.merit)
    for pair in pairs:
        for table, one, other in ((orders, best.here, pair.here), (stock, best.there, pair.there)):
            if pair.merit == best.merit and not table.agree(one[0], other[0], as_labels=True):
                table.ask_which("sku", [one[0], other[0]])
    orders.note("sku", best.here)
    stock.note("sku", best.there)
    return best.here, best.there


def take_sku_in(table: Table, wanted: Collection[str]) -> list[int]:
    """The column of an item table that has most of these skus."""
    options = sku_options(table)
    if not options:
        table.ask_for("sku")
        return []
    best = max(options, key=lambda columns: len(set(aligned(table, columns, wanted)) & set(wanted)))
    table.note("sku", best)
    return best


def take_pick_sku(table: Table) -> list[int]:
    """With no stock to compare with, line numbers are told by their steps of ten."""

    def fits(at: int) -> bool:
        is_last = len(table.candidates("sku")) + len(table.candidates("sku_name")) == 1
        cells = table.distinct(at)
        in_tens = all(is_number(cell) and str(cell).endswith("0") for cell in cells)
        return is_last or not in_tens or len(str(next(iter(cells), ""))) > 6

    return table.take("sku", "sku", "sku_name", fits=fits)


def _loose(cell: Cell) -> str:
    """What stays of a sku however a system writes it."""
    name = as_id(cell)
    text = name if isinstance(name, str) else ""
    code = _CODE_AND_NAME.match(text)
    return re.sub(r"[.,]0(?=/|$)", "", code[1] if code else text)


def _keys(table: Table, at: int) -> set[str]:
    return {key.lstrip("0").casefold() for key in map(_loose, table.distinct(at))}


def _pair(orders: Table, here: list[int], stock: Table, there: list[int]) -> _Pair:
    ranks = [
        table.roles.get("sku", {}).get(columns[0], 0 if table.named("sku") else None)
        for table, columns in ((orders, here), (stock, there))
    ]
    # With one column on each side there is nothing to choose, and one match is enough to know.
    wanted = orders.distinct(here[0])
    held = stock.distinct(there[0])
    share = sum(cell in held for cell in wanted) / max(1, len(wanted))
    if share < 0.5:
        keys = _keys(orders, here[0])
        share = len(keys & _keys(stock, there[0])) / max(1, len(keys))
    return _Pair(here, there, share, None in ranks, sum(rank or 0 for rank in ranks))


def _ask_by_values(
    orders: Table, ours: list[list[int]], stock: Table, theirs: list[list[int]]
) -> None:
    """Where no likely column matches the other table's, some other one may."""
    for table, other, known in ((orders, stock, theirs), (stock, orders, ours)):
        if table.named("sku") is not None or not known:
            continue
        there = _keys(other, known[0][0])
        with_other_role = table.with_role(*(table.roles.keys() - _VAGUE_ROLES))
        for at in table.free():
            if at in with_other_role:
                continue
            here = _keys(table, at)
            if 2 * len(here & there) >= min(len(here), len(there)) > 0:
                table.reading.choices.setdefault("sku", []).append(table.headers[at])
                table.doubt(
                    f"the skus of {other.reading.source} stand in {table.headers[at]!r}; "
                    f"settle it with {table.naming('sku', at)}"
                )


def aligned(table: Table, columns: Sequence[int], wanted: Collection[str]) -> Skus:
    """The table's skus as the orders write them: `[N1] Nut` is `N1`, and size `9.0` is `9`."""
    skus = table.ids(columns)
    held = {sku for sku in set(skus) if isinstance(sku, str)}
    if not (missing := {_loose(sku): sku for sku in wanted if sku not in held}):
        return skus
    same = {
        sku: missing[key]
        for sku in held
        if sku not in wanted
        and (key := _loose(sku)) in missing
        and (len(columns) > 1 or not sku.startswith("[") or not missing[key].startswith("["))
    }
    alike = {key.lstrip("0").casefold(): sku for key, sku in missing.items()}
    for sku in sorted(held - same.keys()):
        if (key := _loose(sku).lstrip("0").casefold()) in alike and sku not in wanted:
            table.warn(f"the ordered sku {alike[key]!r} is not here, but {sku!r} is")
            break
    return [same.get(sku, sku) if isinstance(sku, str) else sku for sku in skus] if same else skus


def variant_columns(table: Table) -> dict[str, list[int]]:
    return {role: table.candidates(role, table.is_filled) for role in VARIANTS}


def require_no_variants(
    sides: Sequence[tuple[Table, list[int], Skus]], wanted: Collection[str]
) -> None:
    """One sku with two sizes or colours is two kinds of goods."""
    columns = [variant_columns(table) for table, _, _ in sides]
    clashes: dict[str, str] = {}
    for role in VARIANTS:
        seen: dict[tuple[str, int], set[str]] = {}
        for (table, _, skus), variants in zip(sides, columns, strict=True):
            for turn, at in enumerate(variants[role]):
                pairs = enumerate(zip(skus, table[at], strict=True))
                for sku, cell in {pair for row, pair in pairs if row not in table.out}:
                    if isinstance(sku, str) and sku in wanted and cell is not None:
                        seen.setdefault((sku, turn), set()).add(_loose(cell).casefold())
        if key := min((key for key, values in seen.items() if len(values) > 1), default=None):
            clashes[role] = f"the sku {key[0]!r} has the {role}s {some_of(sorted(seen[key]))}"
    if not clashes:
        return
    _, (stock, _, _) = sides
    text = "; ".join(clashes.values())
    if all(variants[role] for variants in columns for role in clashes):
        cure = " ".join(
            str(table.naming("sku", at))
            for (table, taken, _), variants in zip(sides, columns, strict=True)
            for at in (*taken, *(at for role in clashes for at in variants[role]))
        )
        stock.doubt(f"{text}; tell them apart with {cure}")
        return
    side = 1 if any(columns[1][role] for role in clashes) else 0
    table, sku_columns, _ = sides[side]
    at = next(at for role in clashes for at in columns[side][role])
    if at in table.filtered or table.named("sku"):
        table.warn(f"{text}, which are taken to be the same goods")
    else:
        keep = table.option("where", table.headers[at], next(iter(table.distinct(at))))
        same = table.naming("sku", sku_columns[0])
        joined = f"{same} {table.naming('sku', at)}"
        table.doubt(
            f"{text}, and the other table does not say which; keep one with {keep}, "
            f"or join it to the sku as SKU/VALUE with {joined}, "
            f"or take them to be the same goods with {same}"
        )
