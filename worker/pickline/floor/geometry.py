"""What solvers ask of a floor, whichever form it has."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pickline.compiled import Floats, Ints
from pickline.floor.grid import GridGeometry
from pickline.floor.ground import Ground
from pickline_models import Floor
from pickline_models.floor import Spot


class Geometry(Protocol):
    """Spots come as two arrays: their aisles' numbers, and their ys."""

    aisle_index: dict[str, int]

    def extents(self, aisles: Ints) -> tuple[Floats | float, Floats | float]:
        """The least and the greatest y in these aisles."""

    def ground(self, aisles: Ints, ys: Floats) -> Ground: ...

    def walk(self, aisles: Ints, ys: Floats) -> tuple[Floats, float]:
        """The corners and length of the walk from the depot through the spots to the end."""


def geometry_of(floor: Floor) -> Geometry:
    if not floor.layout.walkways:
        return GridGeometry(floor)
    from pickline.floor.walkways import WalkwayGeometry

    return WalkwayGeometry(floor)


def pack(geometry: Geometry, spots: Sequence[Spot]) -> tuple[Ints, Floats]:
    index = geometry.aisle_index
    return (
        np.array([index[spot.aisle] for spot in spots], np.int64),
        np.array([spot.y for spot in spots], np.float64),
    )


def distinct(aisles: Ints, ys: Floats) -> tuple[Ints, Ints]:
    """Where each different spot first stands, by aisle and y; and each spot's number among them."""
    order = np.lexsort((ys, aisles))
    is_new = np.ones(len(order), np.bool_)
    is_new[1:] = (aisles[order[1:]] != aisles[order[:-1]]) | (ys[order[1:]] != ys[order[:-1]])
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return order[is_new], numbers
