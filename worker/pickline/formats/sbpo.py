"""The instance and solution files of Mercado Libre's SBPO 2025 challenge."""

import re
from collections.abc import Iterator
from typing import Any

from pickline.errors import BadInput
from pickline.formats.text import numbered_lines
from pickline_models import WaveRequest, WaveResult, limits

NAME = "an SBPO file"

_NUMBERS = re.compile(r"[0-9]{1,18}+(?:\s++[0-9]{1,18}+)*+")
_Lines = Iterator[tuple[int, str]]


def looks_like(text: str) -> bool:
    return bool(re.match(r"\s*[0-9]+[^\S\n]+[0-9]+[^\S\n]+[0-9]+[^\S\n]*(\n|$)", text))


def read(text: str, kind: str) -> dict[str, Any]:
    lines = numbered_lines(text)
    number, (orders, items, aisles) = _numbers(lines, "the counts of orders, items and aisles", 3)
    if max(orders, items, aisles) > limits.ENTRIES:
        raise BadInput(f"line {number}: expected counts of at most {limits.ENTRIES:,}")
    request: dict[str, Any] = {
        "orders": _section(lines, "order", orders, items),
        "aisles": _section(lines, "aisle", aisles, items),
    }
    request["min_units"], request["max_units"] = _numbers(lines, "the two wave bounds", 2)[1]
    for number, _ in lines:
        raise BadInput(f"line {number}: expected the file to end after the wave bounds")
    return request


def solution(request: WaveRequest, result: WaveResult) -> str:
    """Orders and aisles by their position in the request, from 0."""
    numbers = []
    for names, chosen in (
        (request.orders, set(result.orders)),
        (request.aisles, set(result.aisles)),
    ):
        numbers += [len(chosen), *(index for index, name in enumerate(names) if name in chosen)]
    return "".join(f"{number}\n" for number in numbers)


def _numbers(lines: _Lines, what: str, count: int | None = None) -> tuple[int, list[int]]:
    for number, line in lines:
        values = list(map(int, line.split())) if _NUMBERS.fullmatch(line) else []
        if not values or count not in (None, len(values)):
            raise BadInput(f"line {number}: expected {what} in whole numbers, not {line[:40]!r}")
        return number, values
    raise BadInput(f"the file ends early, before {what}")


def _section(lines: _Lines, noun: str, count: int, items: int) -> dict[str, dict[str, int]]:
    return {str(at): _contents(lines, f"{noun} {at} of {count}", items) for at in range(count)}


def _contents(lines: _Lines, what: str, items: int) -> dict[str, int]:
    number, (count, *pairs) = _numbers(lines, what)
    if len(pairs) != 2 * count:
        raise BadInput(
            f"line {number}: {what} promises {count} items, "
            f"which takes {2 * count} more numbers, not {len(pairs)}"
        )
    contents: dict[str, int] = {}
    for item, units in zip(pairs[::2], pairs[1::2], strict=True):
        if item >= items:
            raise BadInput(f"line {number}: expected an item below {items}, not {item}")
        contents[str(item)] = contents.get(str(item), 0) + units
    return contents
