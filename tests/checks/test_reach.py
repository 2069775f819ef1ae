"""The checks' own idea of where a tour can go, beside the solvers'."""

import random

from pickline import BadInput
from pickline.checks.reach import Reach
from pickline.floor.reach import reach_of
from pickline.validation import parse
from pickline_models import Floor


def any_walkway(rng):
    x, y, length = rng.randrange(4), rng.randrange(4), rng.randint(1, 3)
    ends = [[x, y], [x + length, y] if rng.random() < 0.5 else [x, y + length]]
    rng.shuffle(ends)
    own_length = {"length": 9} if rng.random() < 0.15 else {}
    return {"from": ends[0], "to": ends[1], "one_way": rng.random() < 0.4} | own_length


def test_the_check_reaches_nothing_that_the_solvers_cannot_and_nearly_all_that_they_can():
    rng = random.Random(0)
    by_both = by_solvers = 0
    for _ in range(400):
        walkways = {f"w{number}": any_walkway(rng) for number in range(8)}
        try:
            floor = parse(
                Floor, {"layout": {"walkways": walkways}, "depot": {"aisle": "w0", "y": 0}}
            )
            theirs = reach_of(floor)
        except BadInput:
            continue
        own = Reach(floor)
        for name in walkways:
            for y in (0, 0.5, 1):
                assert not (own.has(name, y) and theirs.fault_at(name, y)), (walkways, name, y)
                by_both += own.has(name, y)
                by_solvers += not theirs.fault_at(name, y)
    assert by_both > 0.95 * by_solvers > 1000
