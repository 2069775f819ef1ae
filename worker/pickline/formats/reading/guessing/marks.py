"""A table's decimal mark and its order of day and month, also from columns that are not read."""

from pickline.formats.reading import dates
from pickline.formats.reading.fields import QUANTITY_STEPS
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sheet import Sheet
from pickline_models.measures import MEASURES

_NUMERIC_ROLES = (
    "ordered", "open", "done", "base", "on_hand", "available", "reserved", "money", "amount",
)  # fmt: skip
"""Those that a system writes alike."""
_DATE_FIELDS = "expires", "received", "due"


def take_marks(draft: Draft) -> None:
    sheet, rules = draft.sheet, draft.rules
    counts = list(filter(sheet.needs_decimal_mark, rules.of("quantity", "whole", *QUANTITY_STEPS)))
    sizes = rules.of("x", "y", *MEASURES, *(f"line_{measure}" for measure in MEASURES))
    if not rules.decimal and (counts or any(map(sheet.needs_decimal_mark, sizes))):
        marks = sheet.decimal_marks(counts) or sheet.decimal_marks(draft.with_role(*_NUMERIC_ROLES))
        rules.decimal = marks.pop() if len(marks) == 1 else None
    rules.dates = rules.dates or date_order(sheet, rules, draft.with_role(*_DATE_FIELDS))


def date_order(sheet: Sheet, rules: Rules, others: list[int]) -> str | None:
    """As the dates that are read show it, or else the others and all that are called dates."""
    read = rules.of(*_DATE_FIELDS)
    others = [*others, *(at for at, one in enumerate(sheet.headers) if "date" in one.lower())]
    for columns in (read, others) if read else ():
        if shown := {order for at in columns for order in dates.orders_shown(sheet.distinct(at))}:
            return shown.pop() if len(shown) == 1 else None
    return None
