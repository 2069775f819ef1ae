"""Sets of parts as columns of tables, so that one can be priced together with each of many."""

from typing import NamedTuple

import numpy as np

from pickline.batching.outlines.diagram import Diagram, diagram_of
from pickline.batching.outlines.fitting import fitted
from pickline.batching.outlines.lengths import (
    LANES,
    Singles,
    Sweep,
    aligned,
    lengths_with,
    make_sweep,
    outlines_of,
)
from pickline.batching.outlines.network import network_of
from pickline.batching.state.capacity import carts_filled, loads_by_measure
from pickline.batching.state.records import NONE, Line, Part, Row, Sku, State
from pickline.compiled import Floats, Ints, called
from pickline.floor.ground import Ground
from pickline.solving.monitor import Clock

_ROUNDING = 1e-13
_MOST_SAMPLED_PARTS = 40


class Sets(NamedTuple):
    outlines: Singles
    loads: Floats
    """By measure, as shares of a cart."""
    groups: Ints
    """Only those of one group may share a cart. It is NONE for an empty set."""

    def only(self, columns: Ints, spare: int = 0) -> "Sets":
        """A copy of these, followed by at least so many empty sets."""
        width = -(-(len(columns) + spare) // LANES) * LANES
        sets = Sets(
            aligned(len(self.outlines), width),
            np.zeros((len(self.loads), width)),
            np.full(width, NONE),
        )
        sets.outlines[:, : len(columns)] = self.outlines[:, columns]
        sets.loads[:, : len(columns)] = self.loads[:, columns]
        sets.groups[: len(columns)] = self.groups[columns]
        return sets


class FixedParts(NamedTuple):
    """All that this search knows of a problem."""

    sets: Sets
    """A column for each part."""
    diagram: Diagram
    cart_cost: float


def fixed_parts(state: State, ground: Ground, clock: Clock) -> FixedParts | None:
    """For parts in one zone with no choice of rows. None if their floor has no diagram."""
    parts, lines = state.parts, state.lines[state.lines[Line.quantity] > 0]
    spots = state.rows[Row.spot][state.skus[Sku.first_row][lines[Line.sku]]]
    network = network_of(ground, spots)
    diagram = diagram_of(network, clock) if network else None
    if not (network and diagram):
        return None
    outlines = outlines_of(network, lines[Line.part], len(parts))
    a_cart = len(parts) / max(1, carts_filled(state.limits, parts))
    diagram = fitted(diagram, outlines, min(_MOST_SAMPLED_PARTS, int(1.5 * a_cart) + 1))
    keys = np.array([parts[Part.group], parts[Part.window]])
    groups = np.unique(keys, axis=1, return_inverse=True)[1].ravel()
    sets = Sets(outlines, loads_by_measure(state.limits[0], parts), groups)
    return FixedParts(sets, diagram, state.rules.cart_cost)


class Prices(NamedTuple):
    """Of some carts."""

    costs: Floats
    excess: Floats
    """By what share of a cart each is over its limits. It is infinite for two groups."""


class Pricer(NamedTuple):
    sweep: Sweep
    one: Singles
    cart_cost: float


def make_pricer(fixed: FixedParts, widest: Sets) -> Pricer:
    one = np.zeros(len(widest.outlines), np.float32)
    return Pricer(make_sweep(fixed.diagram, widest.outlines), one, fixed.cart_cost)


@called
def price_with(pricer: Pricer, sets: Sets, column: int, others: Sets, prices: Prices) -> None:
    """The carts that hold one of the sets together with each of the others."""
    one, costs, excess, groups = pricer.one, prices.costs, prices.excess, others.groups
    for reach in range(len(one)):
        one[reach] = sets.outlines[reach, column]
    lengths = lengths_with(pricer.sweep, one, others.outlines)
    group, cart_cost = sets.groups[column], pricer.cart_cost
    for lane in range(len(groups)):
        costs[lane] = lengths[lane] + cart_cost if max(group, groups[lane]) >= 0 else 0.0
        is_mixed = (min(group, groups[lane]) >= 0) & (group != groups[lane])
        excess[lane] = np.inf if is_mixed else 0.0
    for measure in range(len(sets.loads)):
        room, loads = 1 - sets.loads[measure, column], others.loads[measure]
        for lane in range(len(groups)):
            excess[lane] += max(0.0, loads[lane] - room - _ROUNDING)
