"""What tables say about which stock an order line may take."""

from collections.abc import Sequence

from pickline.formats.reading.cells import Cell, Fault, as_number
from pickline.formats.reading.names import says
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.questions import ignoring
from pickline.formats.reading.table import Table
from pickline_models import limits

_PICK_FACE, _RESERVE = 0, 1


def line_wishes(orders: Table, stock: Table | None) -> dict[str, Sequence[object]]:
    """The `line_id`, `lot` and `shelf_days` of each row of orders, as far as there are columns."""
    found: dict[str, Sequence[object]] = {}
    if columns := _lot_columns(orders, stock):
        found["lot"] = _unless_empty(orders, columns)
    if columns := orders.take_any("line_id"):
        found["line_id"] = orders.labels(columns)
    if columns := orders.take_any("shelf_days"):
        found["shelf_days"] = orders.read(columns[0], _whole_days)
    return found


def preferences(
    stock: Table, skus: Sequence[object], relevant: Sequence[bool]
) -> Sequence[object] | None:
    """A column of location types counts only once it is named, and until then is asked about."""
    if columns := stock.take_any("preference"):
        values = stock.read(columns[0], _preference)
        if unknown := next((one for one in values if isinstance(one, Fault)), None):
            stock.warn(f"{unknown}, and counts as 0; give numbers, the lowest for what goes first")
        return [None if isinstance(one, Fault) else one for one in values]
    if stock.named("preference") is not None:
        return None
    for at in stock.roles.get("location_type", ()):
        kinds: dict[object, set[object]] = {}
        for row, kind in enumerate(stock.read(at, _preference)):
            if relevant[row] and row not in stock.out:
                kinds.setdefault(skus[row], set()).add(kind)
        if any(_RESERVE in of_sku and len(of_sku) > 1 for of_sku in kinds.values()):
            stock.ask(
                at,
                "preference_may_decide",
                f"Should {stock.headers[at]!r} decide which stock goes first? It has "
                f"{some_of(list(stock.distinct(at)))}, and the nearest is taken.",
                [stock.naming("preference", at)],
                [ignoring(stock, at)],
            )
    return None


def warn_of_unread_lot(orders: Table) -> None:
    if orders.named("lot") is None:
        for at in orders.candidates("lot", orders.is_filled):
            orders.warn(f"an order's own lot, in {orders.headers[at]!r}, is not kept to")


def _lot_columns(orders: Table, stock: Table | None) -> list[int]:
    """An order's "batch" may be a wave's number. It is a lot if the stock has one of its values."""
    if (named := orders.named("lot")) is not None:
        orders.note("lot", named)
        return named
    if stock is None:
        return []
    for role in ("serial", "lot"):
        theirs = stock.named("lot") or stock.candidates(role)
        for at in orders.candidates(role, orders.is_filled):
            shared = [
                other
                for other in theirs
                if not set(orders.labels([at])).isdisjoint(filter(None, stock.labels([other])))
            ]
            if shared or (theirs and orders.roles[role][at] == 0):
                orders.note("lot", [at])
                stock.note("lot", (shared or theirs)[:1])
                return [at]
    return []


def _unless_empty(table: Table, columns: Sequence[int]) -> list[object]:
    cells = table[columns[0]]
    return [
        None if cell is None or says(cell, "nothing") else value
        for cell, value in zip(cells, table.ids(columns), strict=True)
    ]


def _whole_days(cell: Cell) -> int | Fault | None:
    if cell is None or says(cell, "nothing"):
        return None
    days = as_number(cell, ".")
    if isinstance(days, Fault) or not 0 <= days <= limits.QUANTITY or days % 1:
        return Fault("a shelf life is unknown", f"{some_of([cell])} is no whole number of days")
    return int(days)


def _preference(cell: Cell) -> int | Fault | None:
    if cell is None:
        return None
    if says(cell, "pick_face") or says(cell, "reserve"):
        return _RESERVE if says(cell, "reserve") else _PICK_FACE
    number = as_number(cell, ".")
    if isinstance(number, Fault) or abs(number) > limits.QUANTITY or number % 1:
        return Fault("a preference is unknown", f"{some_of([cell])} is no known preference")
    return int(number)
