"""The pieces of an order that no cart holds. Units may move between them, so their lines change."""

import numpy as np
from numpy.typing import NDArray

from pickline.batching.state.records import NONE, Part, State
from pickline.compiled import called, hot
from pickline.compiled.records import Records
from pickline_models.measures import SIZE_COUNT


def are_pieces(parts: Records[Part]) -> NDArray[np.bool_]:
    return np.asarray(parts[Part.end_of_order] - parts[Part.first_of_order] > 1)


def has_pieces(state: State) -> bool:
    return bool(are_pieces(state.parts).any())


@hot
def is_piece(part: Part) -> bool:
    return part.end_of_order - part.first_of_order > 1


@hot
def _add_units(state: State, part: Part, sku_id: int, quantity: int) -> None:
    unit = state.skus[sku_id]
    for size in range(SIZE_COUNT):
        part.sizes[size] += quantity * unit.sizes[size]


@called
def measure(state: State, part: Part) -> None:
    """Bring the load of a part that is on no cart into line with its slots."""
    for size in range(SIZE_COUNT):
        part.sizes[size] = 0
    part.end_line = part.first_line
    while part.end_line < part.end_of_slots and state.lines[part.end_line].quantity:
        line = state.lines[part.end_line]
        _add_units(state, part, line.sku, line.quantity)
        part.end_line += 1


@hot
def add_to_piece(state: State, part: Part, source: int, sku_id: int, quantity: int) -> int:
    """Returns the line that has the units now, or NONE if the piece has no slot left for it."""
    slot = part.first_line
    while slot < part.end_line and state.lines[slot].source != source:
        slot += 1
    if slot == part.end_of_slots:
        return NONE
    line = state.lines[slot]
    line.source, line.sku = source, sku_id
    line.quantity += quantity
    part.end_line = max(part.end_line, slot + 1)
    _add_units(state, part, sku_id, quantity)
    return slot
