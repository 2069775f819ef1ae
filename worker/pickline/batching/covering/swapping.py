"""Annealing by swaps. Each step prices all swaps of one part, and makes one that the heat allows.

Every cart also has an empty part, so a swap with that moves a part over. Full carts would leave few
swaps, so a cart may pass its limits for a fine.
"""

from typing import NamedTuple

import numpy as np

from pickline.batching.covering.log import ColumnLog, log_column, make_log
from pickline.batching.covering.sets import (
    FixedParts,
    Pricer,
    Prices,
    Sets,
    make_pricer,
    price_with,
)
from pickline.batching.state.records import NONE
from pickline.compiled import (
    Ints,
    Random,
    below,
    called,
    hot,
    kernel,
    random_state,
    uniform,
)
from pickline.compiled.by_reference import by_reference
from pickline.compiled.records import Flag, Float, Int, Record
from pickline.solving.monitor import Clock

_FIRST_HEAT, _LAST_HEAT = 0.12, 0.024
"""As shares of the mean cost of a part."""
_FINES = 0.05, 100
"""The range of the fine, in mean costs of a cart."""
_SPARE_CARTS = 2
_LOGGED_CARTS = 100_000
_SLICES, _SLICE_WORK = 40, 20_000_000
"""The fewest slices of a run, and the most arcs times lanes in one: some milliseconds."""


class Run(Record):
    parts: Int
    starts: Flag
    """Whether the tables are still to be made from `cart_of`."""
    steps: Int
    heat: Float
    fine: Float
    """For a whole cart's load too much."""
    fine_step: Float
    """The fine rises by this factor at each step with an overfull cart, and falls at the others."""
    best_cost: Float


class _Draft(NamedTuple):
    parts: Sets
    """The real ones, and then the empty one of each cart."""
    rests: Sets
    """For each of those, the others on its cart."""
    cart_of: Ints
    carts: Prices
    here: Prices
    there: Prices
    """Of the two carts, after each swap."""
    members: Ints
    best_cart_of: Ints
    pricer: Pricer
    log: ColumnLog
    random: Random


class Swapper:
    def __init__(self, fixed: FixedParts, carts: int, *seeds: int) -> None:
        """It can take on solutions of up to so many carts, and a few more."""
        count = len(fixed.sets.groups)
        parts, rests = (fixed.sets.only(np.arange(count), carts + _SPARE_CARTS) for _ in range(2))
        width = len(parts.groups)
        self.log = make_log(_LOGGED_CARTS)
        self._draft = _Draft(
            parts,
            rests,
            cart_of=np.arange(width) - count,
            carts=Prices(*np.zeros((2, width - count))),
            here=Prices(*np.zeros((2, width))),
            there=Prices(*np.zeros((2, width))),
            members=np.zeros(width, np.int64),
            best_cart_of=np.zeros(count, np.int64),
            pricer=make_pricer(fixed, parts),
            log=self.log,
            random=random_state(*seeds),
        )
        self._run = Run.one()
        self._run.parts = count
        self._most_steps = 1 + _SLICE_WORK // (len(fixed.diagram.source) * width)

    def cost_of(self, cart_of: Ints) -> float:
        """It takes the carts in hand. Infinity if they are more than it has room for."""
        run, numbers = self._run, np.unique(cart_of, return_inverse=True)[1]
        if numbers.max() >= len(self._draft.carts.costs):
            return np.inf
        self._draft.cart_of[: run.parts] = numbers
        run.starts, run.steps, run.best_cost = True, 0, np.inf
        _work(self._draft, run)
        return run.best_cost

    def cool(self, cart_of: Ints, steps: int, warmth: float, clock: Clock) -> Ints:
        """The best carts of one run, which ends with the clock at the latest."""
        run, cost = self._run, self.cost_of(cart_of)
        if not 0 < cost < np.inf:
            return cart_of
        a_part, a_cart = cost / run.parts, cost / len(np.unique(cart_of))
        first_heat, last_heat = warmth * _FIRST_HEAT * a_part, _LAST_HEAT * a_part
        run.steps = max(1, min(self._most_steps, steps // _SLICES))
        run.fine_step = 1 + min(0.01, 100 / steps)
        seconds, done = max(clock.left, 1e-9), 0
        while (progress := max(1 - clock.left / seconds, done / steps)) < 1:
            run.heat = first_heat * (last_heat / first_heat) ** progress
            run.fine = min(max(run.fine or a_cart, _FINES[0] * a_cart), _FINES[1] * a_cart)
            _work(self._draft, run)
            clock.spend(run.steps)
            done += run.steps
        return self._draft.best_cart_of.copy()


@called
def _renew(draft: _Draft, cart: int) -> int:
    """Bring the rests of a cart's parts up to date. Its real parts are left in `members`."""
    parts, rests, count = draft.parts, draft.rests, 0
    for part, its_cart in enumerate(draft.cart_of):
        draft.members[count] = part
        count += its_cart == cart
    members = draft.members[:count]
    for reach in range(len(parts.outlines)):
        of_parts, of_rests = parts.outlines[reach], rests.outlines[reach]
        largest = second = np.float32(0)
        for part in members:
            second = max(second, min(largest, of_parts[part]))
            largest = max(largest, of_parts[part])
        for part in members:
            of_rests[part] = second if of_parts[part] == largest else largest
    for measure in range(len(parts.loads)):
        load = 0.0
        for part in members:
            load += parts.loads[measure, part]
        for part in members:
            rests.loads[measure, part] = load - parts.loads[measure, part]
    for part in members:
        is_alone = count == 2 and part == members[0]
        rests.groups[part] = NONE if is_alone else parts.groups[members[0]]
    return count - 1


@hot
def _choose_swap(draft: _Draft, run: Run, part: int) -> int:
    """Any of those that the heat allows, or NONE."""
    here, there, carts, home = draft.here, draft.there, draft.carts, draft.cart_of[part]
    price_with(draft.pricer, draft.rests, part, draft.parts, here)
    price_with(draft.pricer, draft.parts, part, draft.rests, there)
    allowed = carts.costs[home] + run.fine * carts.excess[home]
    allowed -= run.heat * np.log(uniform(draft.random))
    count = 0
    for other, cart in enumerate(draft.cart_of):
        costs = here.costs[other] + there.costs[other] - carts.costs[cart]
        excess = here.excess[other] + there.excess[other] - carts.excess[cart]
        draft.members[count] = other
        count += (costs + run.fine * excess <= allowed) & (cart != home)
    return int(draft.members[below(draft.random, count)]) if count else NONE


@hot
def _swap(draft: _Draft, run: Run, part: int, other: int) -> None:
    home, away = draft.cart_of[part], draft.cart_of[other]
    draft.cart_of[part] = away
    if other < run.parts:
        draft.cart_of[other] = home
    for turn in range(2):
        cart = away if turn else home
        cost = (draft.there.costs if turn else draft.here.costs)[other]
        excess = (draft.there.excess if turn else draft.here.excess)[other]
        draft.carts.costs[cart], draft.carts.excess[cart] = cost, excess
        count = _renew(draft, cart)
        if count and not excess:
            log_column(draft.log, draft.members[:count], cost)


@hot
def _start(draft: _Draft, run: Run) -> None:
    for cart in range(len(draft.carts.costs)):
        _renew(draft, cart)
    price_with(draft.pricer, draft.parts, run.parts, draft.rests, draft.there)
    for cart in range(len(draft.carts.costs)):
        draft.carts.costs[cart] = draft.there.costs[run.parts + cart]
        draft.carts.excess[cart] = draft.there.excess[run.parts + cart]
    run.starts = False


@hot
def _take_stock(draft: _Draft, run: Run) -> bool:
    """Save the carts if they are the best so far. Returns whether they keep their limits."""
    cost, fits = 0.0, True
    for cart, excess in enumerate(draft.carts.excess):
        cost += draft.carts.costs[cart]
        fits &= excess == 0
    if fits and cost < run.best_cost:
        run.best_cost = cost
        for part in range(run.parts):
            draft.best_cart_of[part] = draft.cart_of[part]
    return fits


@kernel
def _work(draft: _Draft, run: Run) -> None:
    draft = by_reference(draft)
    if run.starts:
        _start(draft, run)
    fits = _take_stock(draft, run)
    for _ in range(run.steps):
        part = below(draft.random, run.parts)
        other = _choose_swap(draft, run, part)
        if other >= 0:
            _swap(draft, run, part, other)
            fits = _take_stock(draft, run)
        run.fine *= 1 / run.fine_step if fits else run.fine_step
