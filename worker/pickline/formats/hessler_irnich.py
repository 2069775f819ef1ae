"""Heßler and Irnich's instance files, for routing, batching and scattered storage."""

import math
import re
from collections.abc import Iterator
from typing import Any

from pickline.errors import BadInput
from pickline.formats.text import numbered_lines
from pickline_models import limits

NAME = "a Heßler-Irnich file"

_TYPES = {
    "route": "Single_picker_routing",
    "batch": "Order_batching",
    "plan": "Single_picker_routing_with_scattered_storage",
}


def looks_like(text: str) -> bool:
    return bool(re.match(r"\s*(NAME|TYPE)\s*:", text))


class _Fields:
    """Named values, each of which remembers its line."""

    def __init__(self, where: str) -> None:
        self.where = where
        self.values: dict[str, tuple[int, str]] = {}

    def text(self, name: str) -> str:
        if name not in self.values:
            raise BadInput(f"{self.where}: {name} is missing")
        return self.values[name][1]

    def refuse(self, name: str, expected: str) -> BadInput:
        line, value = self.values[name]
        return BadInput(f"line {line}: {name}: expected {expected}, not {value[:40]!r}")

    def number(self, name: str) -> float:
        try:
            value = float(self.text(name))
        except BadInput:
            raise
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise self.refuse(name, "a number of 0 or more")
        return value

    def whole(self, name: str, below: int = limits.ENTRIES + 1) -> int:
        if (value := self.number(name)) % 1 or value >= below:
            raise self.refuse(name, f"a whole number below {below:,}")
        return int(value)


class _Reader:
    def __init__(self, text: str) -> None:
        self._lines = numbered_lines(text)

    def line(self, what: str) -> tuple[int, str]:
        for numbered in self._lines:
            return numbered
        raise BadInput(f"the file ends early, before {what}")

    def header(self) -> _Fields:
        fields = _Fields("the header")
        while (numbered := self.line("ARTICLE_SECTION"))[1] != "ARTICLE_SECTION":
            name, _, value = numbered[1].partition(":")
            fields.values[name.strip()] = numbered[0], value.strip()
        return fields

    def expect(self, word: str) -> tuple[int, str]:
        number, line = self.line(word)
        name, _, value = line.partition(":")
        if name.strip() != word:
            raise BadInput(f"line {number}: expected {word}, not {line[:40]!r}")
        return number, value.strip()

    def count(self, name: str) -> int:
        fields = _Fields(name)
        fields.values[name] = self.expect(name)
        return fields.whole(name)

    def records(self, name: str) -> Iterator[_Fields]:
        count = self.count(name)
        for index in range(count):
            number, line = self.line(f"entry {index + 1} of the {count} that {name} promises")
            words = line.split()
            fields = _Fields(f"line {number}")
            if len(words) % 2 or words[0] != "ID":
                raise BadInput(f"line {number}: expected ID and pairs of name and value")
            fields.values = {
                key: (number, value) for key, value in zip(words[::2], words[1::2], strict=True)
            }
            yield fields

    def end(self) -> None:
        for number, line in self._lines:
            if line != "EOF":
                raise BadInput(f"line {number}: expected EOF, not {line[:40]!r}")


def read(text: str, kind: str) -> dict[str, Any]:
    reader = _Reader(text)
    header = reader.header()
    # A file whose articles happen to lie at one location each does not call itself scattered.
    types = [_TYPES["plan"], _TYPES["route"]] if kind == "plan" else [_TYPES[kind]]
    if header.text("TYPE").lower() not in map(str.lower, types):
        raise header.refuse("TYPE", f"{_TYPES[kind]} for a {kind} job")
    weights = {
        article.text("ID"): article.number("WEIGHT") if "WEIGHT" in article.values else 1
        for article in reader.records("NUM_ARTICLES")
    }
    reader.expect("SKU_SECTION")
    if kind == "plan":
        return _floor(header) | _scattered(header, reader)
    spots = _spots(header, reader.records("NUM_SKUS"))
    reader.expect("ORDER_SECTION")

    def picks(count_name: str) -> list[dict[str, Any]]:
        found: dict[str, dict[str, Any]] = {}
        for line in reader.records(count_name):
            if (article := line.text("ID")) not in spots or article not in weights:
                raise line.refuse("ID", "an article that is listed and has a location")
            pick = found.setdefault(article, {"id": article, **spots[article]})
            if kind == "batch":
                pick["quantity"] = pick.get("quantity", 0) + line.whole("QUANTITY")
                pick["weight"] = weights[article]
        return list(found.values())

    request = _floor(header)
    if kind == "route":
        request["picks"] = picks("NUM_ARTICLES")
    else:
        request["capacity"] = header.number("PICKER_CAPACITY")
        orders = range(reader.count("NUM_ORDERS"))
        request["orders"] = {str(order): picks("NUM_ARTICLES_IN_ORDER") for order in orders}
    reader.end()
    return request


def _cell_y(header: _Fields, cell: int) -> float:
    """Cell 0 is next to the top cross-aisle."""
    cells_below = header.whole("NUM_CELLS") - 1 - cell
    pitch = header.number("DISTANCE_CELL_TO_CELL")
    return header.number("DISTANCE_BOTTOM_TO_CELL") + cells_below * pitch


def _floor(header: _Fields) -> dict[str, Any]:
    if header.text("LAYOUT") != "single-block":
        raise header.refuse("LAYOUT", "single-block")
    aisles = header.whole("NUM_AISLES", limits.AISLES + 1)
    pitch = header.number("DISTANCE_AISLE_TO_AISLE")
    top = _cell_y(header, 0) + header.number("DISTANCE_TOP_TO_CELL")
    set_back = header.number("DISTANCE_TOP_OR_BOTTOM_TO_DEPOT")
    depot_ys = {"bottom": 0 - set_back, "top": top + set_back}
    if (side := header.text("DEPOT_LOCATION")) not in depot_ys:
        raise header.refuse("DEPOT_LOCATION", "top or bottom")
    return {
        "layout": {"aisles": [pitch * aisle for aisle in range(aisles)], "cross_aisles": [0, top]},
        "depot": {"aisle": header.whole("DEPOT_AISLE", aisles), "y": depot_ys[side]},
    }


def _spot(header: _Fields, sku: _Fields) -> dict[str, Any]:
    aisles, cells = header.whole("NUM_AISLES"), header.whole("NUM_CELLS")
    return {"aisle": sku.whole("AISLE", aisles), "y": _cell_y(header, sku.whole("CELL", cells))}


def _spots(header: _Fields, skus: Iterator[_Fields]) -> dict[str, dict[str, Any]]:
    spots: dict[str, dict[str, Any]] = {}
    for sku in skus:
        article = sku.text("ID")
        spot = _spot(header, sku)
        if spots.setdefault(article, spot) != spot:
            raise sku.refuse("ID", "each article at one location; scattered storage is for a plan")
    return spots


def _scattered(header: _Fields, reader: _Reader) -> dict[str, Any]:
    """The one order is called "0"."""
    stock = [
        {"sku": sku.text("ID"), **_spot(header, sku), "quantity": sku.whole("QUANTITY")}
        for sku in reader.records("NUM_SKUS")
    ]
    reader.expect("ORDER_SECTION")
    orders = [
        {"order": "0", "sku": line.text("ID"), "quantity": line.whole("QUANTITY")}
        for line in reader.records("NUM_ARTICLES")
    ]
    reader.end()
    return {"stock": stock, "orders": orders}
