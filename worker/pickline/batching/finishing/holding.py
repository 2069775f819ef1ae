"""Holding carts back, so that the line does not block when they come back out of turn.

The carts are given in an order in which their bins get through. Shifts are then simulated in which
each cart's time is off by chance. Wherever one blocks, the cart that overtook another is made to
start later, by just enough for that shift. So pickers wait only where a block was seen.
"""

from typing import NamedTuple

import numpy as np

from pickline.batching.dealer import Dealer, deal, end_round, line_up
from pickline.batching.line.model import LineModel, arrive, restart
from pickline.batching.state.records import NONE
from pickline.compiled import (
    Floats,
    Ints,
    Random,
    called,
    hot,
    kernel,
    random_state,
    sort_pairs,
    uniform,
)
from pickline.compiled.by_reference import by_reference
from pickline.compiled.records import Flag, Float, Ids, Int, Record, Records
from pickline.solving.monitor import Clock

SPREAD = 0.2
"""The share by which a cart's time may be off."""
_TRIED_SPREAD = 0.22
"""Trying a little more finds the rare blocks in far fewer shifts."""
_SHIFTS, _SHIFTS_AT_ONCE = 600, 20
_MOST_MENDINGS = 50
"""Of one shift."""
_APART = 1e-3
"""Seconds between two finishes whose order matters."""


class Trip(Record):
    """A cart, in working time."""

    first_bin: Int
    end_bin: Int
    zone: Int
    window: Int
    picks: Int
    team: Int
    seconds: Float
    is_under_way: Flag
    """Then it has no picker to wait for, and `seconds` are those that are left."""
    gap: Float
    """It starts at least this long after the cart before it."""
    picker: Int
    start: Float
    took: Float
    finish: Float
    has_come: Flag
    """These three are of the last simulated shift."""


class Simulation(NamedTuple):
    """What a shift is simulated with."""

    trips: Records[Trip]
    pallets: Ids
    """Of all bins, cart by cart."""
    line: LineModel
    dealer: Dealer
    arrivals: Ids
    times: Floats
    random: Random


def make_simulation(
    trips: Records[Trip], pallets: Ints, line: LineModel, dealer: Dealer
) -> Simulation:
    return Simulation(
        trips,
        pallets,
        line,
        dealer,
        arrivals=np.arange(len(trips)),
        times=np.empty(len(trips)),
        random=random_state(0),
    )


@called
def _plan_starts(simulation: Simulation) -> None:
    """Only for a line does a cart wait for the one before it, which may be in another zone."""
    dealer = simulation.dealer
    line_up(dealer, len(simulation.trips))
    before = 0.0
    for trip in simulation.trips:
        if not trip.is_under_way:
            trip.picker, trip.start = deal(dealer, trip, trip.team, trip.seconds, before + trip.gap)
            before = trip.start if len(simulation.pallets) else 0.0
    end_round(dealer)


@called
def _walk_shift(simulation: Simulation) -> None:
    """Each cart goes to the first free picker, and not before its planned start."""
    line_up(simulation.dealer, len(simulation.trips))
    for trip in simulation.trips:
        trip.has_come, trip.finish = False, trip.took
        if not trip.is_under_way:
            trip.finish += deal(simulation.dealer, trip, trip.team, trip.took, trip.start)[1]
    for turn, trip_id in enumerate(simulation.arrivals):
        simulation.times[turn] = simulation.trips[trip_id].finish
    sort_pairs(simulation.times, simulation.arrivals)


@hot
def _hold_back(simulation: Simulation, trip_id: int, until: float) -> bool:
    """Make a cart finish after a time in this shift. False if nothing can."""
    trip, before = simulation.trips[trip_id], simulation.trips[trip_id - 1]
    gap = until + _APART - trip.took - (0.0 if before.is_under_way else before.start)
    if trip.is_under_way or gap <= trip.gap:
        return False
    trip.gap = gap
    return True


@called
def _unload(simulation: Simulation, mends: bool) -> tuple[int, int]:
    """How often the shift blocks, and how many carts were held back for that."""
    restart(simulation.line)
    blocks = held = first_missing = 0
    was_blocked = False
    overtaker = NONE
    overtaken = NONE
    for trip_id in simulation.arrivals:
        trip = simulation.trips[trip_id]
        trip.has_come = True
        if trip_id > first_missing:
            overtaker, overtaken = trip_id, first_missing
        while first_missing < len(simulation.trips) and simulation.trips[first_missing].has_come:
            first_missing += 1
        for pallet_id in simulation.pallets[trip.first_bin : trip.end_bin]:
            is_blocked = not arrive(simulation.line, pallet_id)
            if is_blocked and not was_blocked:
                blocks += 1
                if mends and overtaker != NONE:
                    held += _hold_back(simulation, overtaker, simulation.trips[overtaken].finish)
            was_blocked = is_blocked
    return blocks, held


@kernel
def _simulate(simulation: Simulation, shifts: int, spread: float, mendings: int) -> int:
    """Returns how many of the shifts block in the end."""
    simulation = by_reference(simulation)
    blocked = 0
    _plan_starts(simulation)
    for _ in range(shifts):
        for trip in simulation.trips:
            off_by = spread * (2 * uniform(simulation.random) - 1)
            trip.took = trip.seconds * (1 + off_by) if trip.seconds > 0 else trip.seconds
        for mending in range(mendings + 1):
            _walk_shift(simulation)
            blocks, held = _unload(simulation, mending < mendings)
            if not held:
                blocked += blocks > 0
                break
            _plan_starts(simulation)
    return blocked


def plan_starts(simulation: Simulation) -> None:
    """Give each cart its picker and its start."""
    _simulate(simulation, 0, 0.0, 0)


def leave_room(simulation: Simulation, clock: Clock) -> None:
    """Hold carts back for the planned times, and while time allows for uneven paces too."""
    for _ in range(0, _SHIFTS, _SHIFTS_AT_ONCE):
        _simulate(simulation, _SHIFTS_AT_ONCE, _TRIED_SPREAD, _MOST_MENDINGS)
        if not clock.left:
            break
    if _simulate(simulation, 1, 0.0, _MOST_MENDINGS):
        _keep_in_turn(simulation)


def _keep_in_turn(simulation: Simulation) -> None:
    """The last resort: no cart finishes before the one ahead of it."""
    trips = simulation.trips
    seconds = trips[Trip.seconds]
    ahead = np.where(trips[Trip.is_under_way], np.maximum.accumulate(seconds), seconds)
    trips[Trip.gap][1:] = np.maximum(trips[Trip.gap][1:], ahead[:-1] - seconds[1:] + _APART)
    plan_starts(simulation)


def share_blocked(simulation: Simulation, shifts: int) -> float:
    return _simulate(simulation, shifts, SPREAD, 0) / shifts


def blocks_as_planned(simulation: Simulation) -> bool:
    return bool(_simulate(simulation, 1, 0.0, 0))


def blocks_in_turn(simulation: Simulation) -> bool:
    """Whether the line blocks even if every cart comes in its turn, as it does with one picker."""
    trips = simulation.trips.copy()
    trips[Trip.is_under_way] = True
    trips[Trip.seconds] = np.arange(len(trips))
    return blocks_as_planned(simulation._replace(trips=trips))
