"""Which columns give an order's priority, due time, group and pallet."""

from pickline.formats.reading import dates
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.headers import hints


def take_order_fields(draft: Draft) -> None:
    sheet = draft.sheet
    owners = sheet.labels(draft.rules.of("order"))

    def is_of_whole_orders(at: int) -> bool:
        """A "group" that changes within an order is one of goods."""
        pairs = {pair for pair in zip(owners, sheet[at], strict=True) if pair[1]}
        return len(pairs) == len(dict(pairs))

    draft.take("group", fits=is_of_whole_orders)
    # In an export, "pallet" is often where the stock lies.
    if draft.table.has_own_headers:
        draft.take("pallet", fits=is_of_whole_orders)
    for at in draft.take("priority", fits=sheet.is_filled)[:1]:
        if draft.roles.get("priority", {}).get(at) == 1:
            draft.set("rush", [at])
    if "due" in draft.table.fields:
        _take_due(draft)


def _take_due(draft: Draft) -> None:
    """A column of times may go with that of the days."""
    sheet = draft.sheet

    def holds_times_of_day(at: int) -> bool:
        return all(
            dates.time_of_day(cell) or (len(str(cell)) <= len("10:30:00 AM") and ":" in str(cell))
            for cell in sheet.distinct(at)
        )

    clocks = draft.candidates("due_time", holds_times_of_day)
    not_days = clocks if len(draft.candidates("due")) > 1 else []
    due = draft.take("due", fits=lambda at: sheet.is_filled(at) and at not in not_days)
    if len(due) == 1:
        draft.rules.columns["due"] = [*due, *(at for at in clocks if at not in due)][:2]
    draft.set("seconds", [at for at in due[:1] if hints(sheet.headers[at], "seconds")])
