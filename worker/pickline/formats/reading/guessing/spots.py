"""Which columns say where a row is."""

import re
from collections.abc import Collection, Sequence

from pickline.formats.reading.applying.spots import known_codes
from pickline.formats.reading.cells import as_id
from pickline.formats.reading.guessing.draft import Draft
from pickline_models import Floor
from pickline_models.zones import REST

_SAMPLE = 2000


def take_spots(draft: Draft, floor: Floor | None) -> None:
    """A true y comes before a code that the site knows, and that before a bay or a position."""
    coded = floor if floor and floor.layout.locations else None
    location = _take_location(draft, coded)
    has_aisle = draft.named("aisle") or draft.candidates("aisle")
    has_y = draft.named("y") or draft.candidates("y") or "y" not in draft.table.fields
    is_code_named = draft.named("location") and not draft.named("aisle")
    goes_by_code = coded and location and (is_code_named or not (has_aisle and has_y))
    if goes_by_code and (not has_aisle or _share_known(draft, location, coded)):
        return

    def is_y(at: int) -> bool:
        return at in draft.with_role("y") or draft.sheet.is_numeric(at)

    if draft.take("aisle"):
        y = draft.take("y", "y", "bay", "position", fits=is_y)
        draft.set("bay", [at for at in y if at in draft.with_role("bay")])
    elif coded and not location:
        likely = [at for at in draft.free() if _share_known(draft, [at], coded)]
        draft.remarks.ask_for("location", likely)


def take_zone(draft: Draft, zones: Collection[str]) -> None:
    """A column that mostly names the site's zones. A WMS may have others, which are no floors."""

    def names_zones(at: int) -> bool:
        values = [as_id(cell) for cell in draft.sheet.distinct(at) if cell is not None]
        return 2 * sum(value in zones or value == REST for value in values) > len(values)

    if zones and draft.is_open("zone"):
        draft.set(
            "zone",
            (draft.candidates("zone", names_zones) or list(filter(names_zones, draft.free())))[:1],
        )


def _take_location(draft: Draft, coded: Floor | None) -> list[int]:
    sheet = draft.sheet
    if not draft.is_open("location"):
        return draft.rules.of("location")
    columns = draft.candidates("location", lambda at: sheet.is_filled(at) or not len(sheet))
    if coded:
        # Some systems call a shelf a warehouse.
        columns += [at for at in draft.candidates("site") if _share_known(draft, [at], coded)]
    if len(columns) > 1:
        scores = {at: _share_known(draft, [at], coded) for at in columns}
        columns = [at for at in columns if 2 * scores[at] >= max(scores.values())]
        if not (coded and scores[columns[0]]):
            columns.sort(key=lambda at: -len(sheet.distinct(at)))
        elif not all(sheet.agree(columns[0], at, as_labels=False) for at in columns[1:]):
            draft.remarks.ask_which("location", columns)
    return draft.set("location", columns[:1])


def _share_known(draft: Draft, columns: Sequence[int], coded: Floor | None) -> float:
    """Of the column's different values. Without a site's codes, those with a digit count."""
    sheet = draft.sheet
    cells = sheet.distinct(columns[0]) if len(columns) == 1 else set(sheet.ids(columns))
    codes = sorted(code for code in map(as_id, cells) if isinstance(code, str))
    codes = codes[:: 1 + len(codes) // _SAMPLE]
    known = known_codes(coded, codes) if coded else [one for one in codes if re.search(r"\d", one)]
    return len(known) / max(1, len(codes))
