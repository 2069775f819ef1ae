"""Results as CSV and xlsx tables."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pickline.errors import BadInput
from pickline_models import (
    BatchRequest,
    BatchResult,
    Decision,
    PlanResult,
    Request,
    Result,
    RouteRequest,
    RouteResult,
    StackupResult,
    WaveRequest,
    WaveResult,
)
from pickline_models.stackup import CurvePoint

_XLSX_ROWS = 2**20 - 1
_FORMULA = re.compile(r"'*[=+\-@]|[\t\r]")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


class Table(NamedTuple):
    header: Sequence[str]
    rows: list[Sequence[Any]]


def tables_of(request: Request, result: Result) -> dict[str, Table]:
    """A result's tables by name, the main one first."""
    match request, result:
        case RouteRequest(), RouteResult():
            return _route(request, result)
        case WaveRequest(), WaveResult():
            return {
                "orders": Table(
                    ["order", "units"],
                    [(o, sum(request.orders[o].values())) for o in result.orders],
                ),
                "aisles": Table(["aisle"], [(aisle,) for aisle in result.aisles]),
                "unservable": Table(["order"], [(order,) for order in result.unservable_orders]),
            }
        case _, StackupResult():
            moves = [(number, m.bin, m.pallet, m.place) for number, m in enumerate(result.moves, 1)]
            curve = (
                {"curve": _of_models(CurvePoint.model_fields, result.curve)} if result.curve else {}
            )
            return {"moves": Table(["move", "bin", "pallet", "place"], list(moves))} | curve
        case BatchRequest(), BatchResult():
            return _batch(request, result)
        case _, PlanResult():
            return _plan(result)
    raise TypeError("the result is not of the request's kind")


def decision_tables(decisions: Iterable[Decision]) -> dict[str, Table]:
    return {"decisions": _of_models(Decision.model_fields, decisions)}


def _of_models(fields: Iterable[str], models: Iterable[object]) -> Table:
    header = list(fields)
    return Table(header, [[getattr(model, field) for field in header] for model in models])


def _route(request: RouteRequest, result: RouteResult) -> dict[str, Table]:
    stops, tours = Table(["pick_list", "stop", "id", "aisle", "y"], []), result.tours()
    for name, picks in request.lists().items():
        by_id = {pick.id: pick for pick in picks}
        for stop, pick in enumerate(tours[name].sequence or [], 1):
            stops.rows.append((name, stop, pick, by_id[pick].aisle, by_id[pick].y))
    lengths = Table(
        ["pick_list", "distance", "optimal"], [(n, t.distance, t.optimal) for n, t in tours.items()]
    )
    tables = {"tours": lengths} if request.lengths_only else {"picks": stops, "tours": lengths}
    if request.pick_lists is None:
        return {
            name: Table(table.header[1:], [row[1:] for row in table.rows])
            for name, table in tables.items()
        }
    return tables


def _batch(request: BatchRequest, result: BatchResult) -> dict[str, Table]:
    picks = {(order, pick.id): pick for order, picks in request.orders.items() for pick in picks}
    stops = Table(["cart", "stop", "order", "id", "aisle", "y", "quantity"], [])
    carts = Table(["cart", "orders", "load", "distance"], [])
    for cart, batch in enumerate(result.batches, 1):
        carts.rows.append((cart, len(batch.orders), batch.load, batch.distance))
        for stop, key in enumerate(zip(batch.sequence_orders, batch.sequence, strict=True), 1):
            stops.rows.append(
                (cart, stop, *key, picks[key].aisle, picks[key].y, picks[key].quantity)
            )
    return {"picks": stops, "carts": carts}


def _plan(result: PlanResult) -> dict[str, Table]:
    stops = Table(["cart", "stop", "location", "aisle", "y", "sku", "quantity", "order", "bin"], [])
    carts = Table(["cart", "orders", "units", "distance"], [])
    for number, cart in enumerate(result.carts, 1):
        carts.rows.append((number, len(cart.orders), cart.units, cart.distance))
        for stop, row in enumerate(_of_models(stops.header[2:], cart.picks).rows, 1):
            stops.rows.append((number, stop, *row))
    return {
        "picks": stops,
        "carts": carts,
        "bins": _of_models(["bin", "pallet", "pallet_size"], result.bins),
        "left-over": Table(["order", "reason"], list(result.left_over.items())),
    }


def write_csv(path: Path, table: Table) -> None:
    """UTF-8 with a mark, for Excel. An apostrophe keeps text from being taken for a formula."""

    def cell(value: object) -> object:
        if isinstance(value, float) and value.is_integer():
            return int(value)
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    with path.open("w", newline="", encoding="utf-8-sig") as file:
        csv.writer(file).writerows([table.header, *(map(cell, row) for row in table.rows)])


def write_xlsx(path: Path, tables: dict[str, Table]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    for name, table in tables.items():
        if len(table.rows) > _XLSX_ROWS:
            raise BadInput(f"the table {name} has more rows than a sheet holds; export it as CSV")
    with path.open("wb") as file:
        book = openpyxl.Workbook(write_only=True)
        for name, table in tables.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "A2"
            for column in range(len(table.header)):
                longest = max(len(str(row[column])) for row in [table.header, *table.rows[:200]])
                sheet.column_dimensions[chr(ord("A") + column)].width = min(80, longest + 3)
            for row in [table.header, *table.rows]:
                cells = list(row)
                for at, value in enumerate(row):
                    if isinstance(value, str):
                        cells[at] = text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
                        text.data_type, text.quotePrefix = "s", bool(_FORMULA.match(value))
                sheet.append(cells)
        book.save(file)
