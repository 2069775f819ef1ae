"""What tables say about which stock an order line may take."""

from collections.abc import Sequence
from datetime import date
from functools import partial

from pickline.formats.reading import dates
from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Cell, Fault, as_number
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.words import says

Columns = dict[str, Sequence[object]]
"""Each row's value, by field."""
PICK_FACE, RESERVE = 0, 1


def line_wishes(orders: Rows) -> Columns:
    """The `line_id`, `lot` and `shelf_days` of each row, as far as there are columns."""
    sheet, rules = orders.sheet, orders.rules
    found: Columns = {}
    if columns := rules.of("lot"):
        lots = zip(sheet[columns[0]], sheet.ids(columns), strict=True)
        found["lot"] = [None if _is_nothing(cell) else lot for cell, lot in lots]
    if columns := rules.of("line_id"):
        found["line_id"] = sheet.labels(columns)
    if columns := rules.of("shelf_days"):
        found["shelf_days"] = sheet.read(columns[0], _whole_days)
    return found


def stock_lots(stock: Rows, rotation: object) -> Columns:
    """Stock whose expiry cannot be read is left out, and so is an unread receipt under fifo."""
    sheet, rules = stock.sheet, stock.rules
    found: Columns = {}
    if columns := rules.of("lot"):
        found["lot"] = sheet.labels(columns)
    for field in ("expires", "received"):
        for at in rules.of(field)[:1]:
            found[field] = sheet.read(at, partial(_day, order=stock.date_order(at)))
            if field == "expires" or rotation == "fifo":
                stock.leave_out(found[field])
    for at in rules.of("preference")[:1]:
        found["preference"] = sheet.read(at, preference_of)
        if unknown := next((one for one in found["preference"] if isinstance(one, Fault)), None):
            cure = "give numbers, the lowest for what goes first"
            stock.remarks.warn(f"{unknown}, and counts as 0; {cure}")
    return {
        field: [None if isinstance(one, Fault) else one for one in values]
        for field, values in found.items()
    }


def preference_of(cell: Cell) -> int | Fault | None:
    if cell is None:
        return None
    if says(cell, "pick_face") or says(cell, "reserve"):
        return RESERVE if says(cell, "reserve") else PICK_FACE
    number = as_number(cell, ".")
    if isinstance(number, Fault) or number % 1:
        return Fault("a preference is unknown", f"{some_of([cell])} is no known preference")
    return int(number)


def _is_nothing(cell: Cell) -> bool:
    return cell is None or says(cell, "nothing")


def _whole_days(cell: Cell) -> int | Fault | None:
    if _is_nothing(cell):
        return None
    days = as_number(cell, ".")
    if isinstance(days, Fault) or days < 0 or days % 1:
        return Fault("a shelf life is unknown", f"{some_of([cell])} is no whole number of days")
    return int(days)


def _day(cell: Cell, order: str | None) -> date | Fault | None:
    moment = dates.as_moment(cell, order)
    return dates.day_of(moment) if isinstance(moment, date) else moment
