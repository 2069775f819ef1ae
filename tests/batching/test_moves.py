"""Each move alone: it keeps the state's totals true, and taking it back restores the state."""

import random

import numpy as np
import pytest

from pickline.batching import carts
from pickline.batching.search import tasks
from pickline.batching.search.annealing import Mix
from pickline.batching.search.lane import Lane
from pickline.batching.search.starting import build_starts
from pickline.batching.state.records import Cart, Part, Row
from pickline.solving.monitor import Clock
from tests.support import shifts
from tests.support.generators import as_walkways
from tests.support.work import solved

MOVES = "rebatch", "exchange", "relocate", "repack", "refill", "reschedule"


def request_for(move):
    if move == "repack":
        return shifts.deliveries(4)
    data = shifts.day(60)
    data["stock"] = shifts.shelved(random.Random(0), 2000, 24, 60, most_places=4, quantity=30)
    return data | ({"max_units": 80, "objective": "distance"} if move == "refill" else {})


@pytest.fixture(params=[(move, floor) for move in MOVES for floor in ("grid", "walkways")], ids=str)
def lane(request, monkeypatch):
    """With the first problem that a plan gives the search, and a mix of the one move."""
    move, floor = request.param
    data, problems, real = request_for(move), [], carts.Portfolio
    if floor == "walkways":
        data["layout"] = as_walkways(data["layout"])

    def watched(problem, *rest):
        problems.append(problem)
        return real(problem, *rest)

    monkeypatch.setattr(carts, "Portfolio", watched)
    solved("plan", data | {"moves": 0})
    lane = Lane(problems[0], 0)
    build_starts(lane, problems[0], Clock.start(60))
    lane.adopt(lane.best.copy())
    lane.mix, lane.task.heat = Mix.one(), 1e6
    setattr(lane.mix, move, 1)
    return lane


def saved(lane):
    """The state as a solution, whether or not it is the best."""
    lane.best.score[:] = np.inf
    lane.work(tasks.ANNEAL, 0)
    return lane.best.copy()


def contents(lane):
    state, used = lane.state, lane.state.carts[lane.state.carts[Cart.parts] > 0]
    counts = Cart.sizes, Cart.bins, Cart.orders, Cart.picks, Cart.key
    return (
        state.parts[Part.cart].tolist(),
        state.rows[Row.left].tolist(),
        [used[column].tolist() for column in counts],
    )


def test_a_move_keeps_the_totals_that_a_recount_gives(lane):
    before, order = contents(lane), lane.carts_in_turn().tolist()
    lane.work(tasks.ANNEAL, 300)
    moved, costs = contents(lane), lane.state.carts[Cart.cost].copy()
    assert moved != before or lane.carts_in_turn().tolist() != order
    lane.adopt(saved(lane))
    assert contents(lane) == moved
    assert lane.state.carts[Cart.cost] == pytest.approx(costs)
    assert min(moved[1]) >= 0


def test_a_move_that_is_taken_back_leaves_no_trace(lane):
    before, cost = contents(lane), lane.state.totals.cost
    lane.task.takes_back = True
    lane.work(tasks.ANNEAL, 300)
    assert (contents(lane), lane.state.totals.cost) == (before, pytest.approx(cost))
