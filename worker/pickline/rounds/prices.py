"""What the search lowers: the carts' cost, less what the units are worth, plus fines.

Full rounds would leave no move but a swap. So slots and bounds may be passed, at prices that follow
how far they are passed, as in an augmented Lagrangian. The fines get steeper until the limits hold.
"""

from pickline.compiled import below, hot
from pickline.rounds.records import Desk, Round, Tally

_PRICE_STEP = 0.15
"""The share of a fine's slope that goes into its price while each order is tried once."""


@hot
def slot_price(tally: Tally, one: Round, more: int) -> float:
    """For the next order, once it has so many more."""
    return max(0.0, one.price + tally.slot_stiffness * (one.orders + more - one.slots + 0.5))


@hot
def _fine(tally: Tally, price: float, units_beyond: float) -> float:
    """The slot price's counterpart, summed over the units."""
    return max(0.0, price + tally.unit_stiffness * units_beyond) ** 2 / (2 * tally.unit_stiffness)


@hot
def energy_of_units(desk: Desk, more: float) -> float:
    """With so many more in the plan."""
    rules, tally = desk.given.rules, desk.state.tally
    if not rules.selects:
        return 0.0
    units = tally.units + more
    too_few = _fine(tally, tally.least_price, rules.min_units - units)
    too_many = _fine(tally, tally.most_price, units - rules.max_units)
    return too_few + too_many - tally.unit_worth * units


@hot
def energy(desk: Desk, more_units: float) -> float:
    tally = desk.state.tally
    return tally.cost + tally.fines + energy_of_units(desk, more_units)


@hot
def adjust_prices(desk: Desk, moves: int) -> None:
    """Those of the bounds, and that of one round."""
    rules, state, tally = desk.given.rules, desk.state, desk.state.tally
    step = _PRICE_STEP * moves / max(len(state.orders), 100)
    one = state.rounds[below(desk.hand.random, len(state.rounds))]
    rise = min(0.5, step * len(state.rounds)) * tally.slot_stiffness * (one.orders - one.slots)
    one.price = max(0.0, one.price + rise)
    step *= tally.unit_stiffness
    tally.least_price = max(0.0, tally.least_price + step * (rules.min_units - tally.units))
    tally.most_price = max(0.0, tally.most_price + step * (tally.units - rules.max_units))
