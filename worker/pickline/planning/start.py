"""The carts that a request starts from, as picks of today's orders and stock."""

from collections.abc import Iterable

from pickline.planning.orders import OrderBook, Wanted
from pickline.planning.selection import KnownPick
from pickline.stock.shelves import Shelves
from pickline_models import PlannedPick, StartCart, Stock


def known_carts(
    carts: Iterable[StartCart], book: OrderBook, shelves: Shelves
) -> list[list[KnownPick]]:
    """Return each cart's picks, as far as their lines are still wanted."""
    rows = {_row_of(row): at for at, row in enumerate(shelves.rows)}
    known: list[list[KnownPick]] = []
    bins: dict[tuple[str, str | None], dict[object, int]] = {}
    for turn, cart in enumerate(carts):
        known.append([])
        for pick in cart.picks:
            row = rows.get(_row_of(pick))
            line = _line_for(pick, row, book)
            if line is None:
                continue
            if row not in line.pool.rows:
                row = None
            # Only at a wall do several carts fill one bin.
            bin_key = pick.bin if cart.round else (turn, pick.bin)
            bins_of_order = bins.setdefault((pick.order, pick.zone), {})
            number = bins_of_order.setdefault(bin_key, len(bins_of_order))
            known[-1].append(
                KnownPick(pick.order, line, row, pick.quantity, number, cart.round or 0)
            )
    return known


def _row_of(one: Stock | PlannedPick) -> tuple[object, ...]:
    return one.sku, one.zone, one.aisle, one.y, one.location, one.lot, one.expires, one.received


def _line_for(pick: PlannedPick, row: int | None, book: OrderBook) -> Wanted | None:
    """Find the line with the pick's id that may take its row, and that has the least choice."""

    def mismatch(line: Wanted) -> tuple[bool, bool, int]:
        is_other = (line.line_id, line.kit) != (pick.line_id, pick.kit)
        return is_other, row not in line.pool.rows, len(line.pool.rows)

    of_sku = [line for line in book.lines.get(pick.order, ()) if line.pool.sku == pick.sku]
    return min(of_sku, key=mismatch, default=None)
