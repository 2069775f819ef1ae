"""Where a row is: by aisle and y, or by a location's code."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from pickline.floor import locator_of, reach_fault
from pickline.formats.reading.cells import Fault, as_id
from pickline.formats.reading.names import plain
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.table import Table
from pickline_models import Floor

Spot = tuple[str, float]

_OFF_THE_FLOOR = "it is not on the floor"
_EXPLAINED = 200
"""Unknown codes for which the nearest known ones are looked for, which is slow."""
_SAMPLE = 2000


class SpotColumns(NamedTuple):
    location: list[int]
    aisle: list[int]
    y: list[int]


def take_spots(table: Table, floor: Floor | None, needs_y: bool = True) -> SpotColumns | None:
    """A true y comes before a code that the site knows, and that before a bay or a position."""
    location = _take_location(table, floor)
    has_codes = bool(floor and floor.layout.locations and location)
    has_aisle = table.named("aisle") or table.candidates("aisle")
    has_y = table.named("y") or table.candidates("y") or not needs_y
    is_code_named = table.named("location") and not table.named("aisle")
    by_code = has_codes and (is_code_named or not (has_aisle and has_y))
    if by_code and floor and (not has_aisle or _share_known(table, location, floor)):
        return SpotColumns(location, [], [])
    aisle = table.take("aisle")
    y = table.take("y", "y", "bay", "position", fits=lambda at: _is_y(table, at)) if needs_y else []
    if aisle and (y or not needs_y):
        return SpotColumns(location, aisle, y)
    if location and not has_codes and not aisle:
        table.doubt(
            f"the locations in {table.headers[location[0]]!r} need a site file that says where "
            "they are; `pickline site draft` writes one, and --site takes it"
        )
    elif floor and floor.layout.locations and not aisle:
        table.ask_for("location", [at for at in table.free() if _share_known(table, [at], floor)])
    else:
        table.ask_for("y" if aisle else "aisle")
    return None


def _is_y(table: Table, at: int) -> bool:
    return at in table.roles.get("y", ()) or table.is_numeric(at)


def _take_location(table: Table, floor: Floor | None) -> list[int]:
    if (found := table.named("location")) is None:
        columns = table.candidates(
            "location", lambda at: bool(table.distinct(at)) or not len(table)
        )
        if floor and floor.layout.locations:
            # Some systems call a shelf a warehouse.
            columns += [at for at in table.candidates("site") if _share_known(table, [at], floor)]
        scores = {at: _share_known(table, [at], floor) for at in columns}
        best = [at for at in columns if 2 * scores[at] >= max(scores.values())]
        if len(best) > 1 and floor and floor.layout.locations and scores[best[0]]:
            if not all(table.agree(best[0], at, as_labels=False) for at in best[1:]):
                table.ask_which("location", best)
        elif len(best) > 1:
            best.sort(key=lambda at: -len(table.distinct(at)))
        found = best[:1]
    table.note("location", found)
    return found


def _share_known(table: Table, columns: Sequence[int], floor: Floor | None) -> float:
    """Of the column's different values. Without a site's codes, those with a digit count."""
    cells = table.distinct(columns[0]) if len(columns) == 1 else set(table.ids(columns))
    codes = sorted(code for code in map(as_id, cells) if isinstance(code, str))
    codes = codes[:: 1 + len(codes) // _SAMPLE]
    if floor and floor.layout.locations:
        return len(_known(floor, codes)) / max(1, len(codes))
    return sum(bool(re.search(r"\d", code)) for code in codes) / max(1, len(codes))


def _known(floor: Floor, codes: Collection[str]) -> dict[str, tuple[str, Spot]]:
    """Each code as the site knows it, with its spot. `WH/Stock/A-01` and `A-01 - X` are `A-01`."""
    locator = locator_of(floor.layout)
    found = {}
    locator.prepare(form for code in codes for form in (code, short_code(code)))
    for code in codes:
        for form in (code, short_code(code)):
            if spot := locator.find(form):
                found[code] = form, spot
                break
    return found


def short_code(code: str) -> str:
    return code.rpartition("/")[2].partition(" - ")[0].strip() or code


def read_spots(
    table: Table, columns: SpotColumns, floor: Floor | None
) -> tuple[list[Spot | Fault], list[str | None]]:
    """Each row's spot and its location's code."""
    if columns.aisle:
        return _by_aisle(table, columns, floor), table.labels(columns.location)
    assert floor is not None
    codes = table.ids(columns.location)
    header = table.headers[columns.location[0]]
    different = [code for code in dict.fromkeys(codes) if isinstance(code, str)]
    known = _known(floor, different)
    unknown = 0
    spots: dict[object, Spot | Fault] = {}
    for code in different:
        if code in known:
            spots[code] = _in_reach(floor, known[code][1], header)
        else:
            unknown += 1
            fault = locator_of(floor.layout).fault(code) if unknown <= _EXPLAINED else ""
            spots[code] = Fault(
                _OFF_THE_FLOOR, fault or f"the location {code!r} is not known", header
            )
    labels: dict[object, str] = {code: form for code, (form, _) in known.items()}
    found = [code if isinstance(code, Fault) else spots[code] for code in codes]
    return found, list(map(labels.get, codes))


def _by_aisle(table: Table, columns: SpotColumns, floor: Floor | None) -> list[Spot | Fault]:
    aisles = table.ids(columns.aisle)
    if not columns.y or floor is None:
        return [aisle if isinstance(aisle, Fault) else (aisle, 0.0) for aisle in aisles]
    layout, codes = floor.layout, floor.layout.locations
    are_bays = columns.y[0] in table.roles.get("bay", ()) and codes and codes.pattern
    if are_bays:
        table.settled_as["bay"] = columns.y

    def spot(aisle: str | Fault, y: float | Fault) -> Spot | Fault:
        if isinstance(aisle, Fault):
            return aisle
        if isinstance(y, Fault):
            return y
        if aisle not in layout.names and (whole := re.fullmatch(r"(\d+)[.,]0+", aisle)):
            aisle = whole[1]
        if are_bays and codes:
            aisle = (codes.racks or {}).get(aisle, aisle)
            y = codes.y_of(int(y))
        if fault := layout.fault_at(aisle, y):
            at = columns.y[0] if aisle in layout.names else columns.aisle[0]
            return Fault(_OFF_THE_FLOOR, f"it {fault}", table.headers[at])
        return _in_reach(floor, (aisle, y), table.headers[columns.aisle[0]])

    pairs = list(zip(aisles, table.numbers(columns.y[0], usual="."), strict=True))
    known = {pair: spot(*pair) for pair in set(pairs)}
    return list(map(known.__getitem__, pairs))


def _in_reach(floor: Floor, spot: Spot, header: str) -> Spot | Fault:
    fault_at = reach_fault(floor)
    fault = fault_at(*spot) if fault_at else None
    return Fault("it is out of reach", f"it {fault}", header) if fault else spot


def require_one_site(table: Table, rows: Sequence[int], codes: Sequence[str | None] = ()) -> None:
    """Among the rows that matter. A second "location" is a site's, unless the code holds it."""
    columns = table.candidates("site")
    location = table.first.get("location")
    if table.name == "stock":
        columns += table.candidates("stock_site")
    if location is not None:
        columns += table.candidates("location", lambda at: _is_coarser(table, at, location, rows))
    for at in columns:
        values = list(dict.fromkeys(table[at][row] for row in rows if table[at][row] is not None))
        if len(values) > 1 and at not in table.filtered:
            _ask_which_site(table, at, values)
    if location is None or location in table.filtered or not codes:
        return
    cells = table[location]
    if _is_no_shelf(table, location, rows):
        _ask_which_site(table, location, list(dict.fromkeys(cells[row] for row in rows)))
    longer = {cell for row in rows if isinstance(cell := cells[row], str) and cell != codes[row]}
    paths = {code.partition("/")[0] + "/*" for code in longer if "/" in code}
    firms = {"* - " + code.rpartition(" - ")[2] for code in longer if " - " in code}
    for patterns in (paths, firms):
        if len(patterns) > 1:
            _ask_which_site(table, location, sorted(patterns))


def _is_no_shelf(table: Table, at: int, rows: Sequence[int]) -> bool:
    """Several names with no digit, of which one stands for more than one aisle."""
    names = table.distinct(at)
    aisle = table.first.get("aisle")
    if aisle is None or any(re.search(r"\d", str(name)) for name in names):
        return False
    pairs = {(table[at][row], table[aisle][row]) for row in rows if table[at][row] is not None}
    return 1 < len(dict(pairs)) < len(pairs)


def _is_coarser(table: Table, at: int, location: int, rows: Sequence[int]) -> bool:
    values = {str(table[at][row]) for row in rows}
    is_part = all(str(table[at][row]) in str(table[location][row]) for row in rows[:_SAMPLE])
    is_shelf = plain(table.headers[at]) in ("shelf", "cell", "slot", "bin")
    return not is_part and not is_shelf and len(values) <= 50


def _ask_which_site(table: Table, at: int, values: Sequence[object]) -> None:
    cures = " or ".join(
        str(table.option("where", table.headers[at], value)) for value in values[:5]
    )
    table.doubt(
        f"{table.headers[at]!r} has {some_of(values)}, and a job is for one site; "
        f"settle it with {cures}"
    )
